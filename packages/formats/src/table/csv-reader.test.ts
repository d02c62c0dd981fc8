import { describe, expect, test } from 'vitest';
import type { ImportOptions } from '../read/import-options.js';
import { read } from '../testing/samples.js';

const T0 = '2024-03-14T10:00:00Z';
const T1 = '2024-03-14T10:01:00Z';

describe('layouts', () => {
  const LINES = [`heat{room="a"} 1234.5 ${T0}`, `heat{room="a"} -2 ${T1}`];

  test.each(
    Object.entries({
      long: `time,metric,room,value\n${T0},heat,a,1234.5\n${T1},heat,a,-2\n`,
      wide: `Room,Heat,Time\na,1234.5,${T0}\na,-2,${T1}\n`,
      tabs: `time\troom\tnote\theat\n${T0}\ta\t\t1234.5\n${T1}\ta\t\t-2\n`,
      'German Excel':
        'sep=;\nDatum;Uhrzeit;Room;Heat\n14.03.2024;10:00;a;1.234,5\n14.03.2024;10:01;a;2-\n;;;\n',
      'title, details and units': `Report,,\nExported,2024-04-01,\n\ntime,room,heat\nUTC,,°C\n${T0},a,"1,234.5"\n${T1},a,(2)\nTotal,,1232.5\n`,
      'spaces and quotes': `time , room , heat,\n${T0}, "a" , 1.2345e3,\n${T1}, a, −2,\n`,
      pandas: `,time,room,heat\n0,${T0},a,1234.5\n1,${T1},a,-2.0\n`,
      'two files joined': `time,room,heat\n${T0},a,1234.5\ntime,room,heat\n${T1},a,-2\n`,
      Grafana: '"Time","heat{room=""a""}"\n1710410400000,1234.5\n1710410460000,-2\n',
      'Grafana in rows': `sep=;\nSeries;Time;Value\n"heat{room=""a""}";${T0};1234.5\n"heat{room=""a""}";${T1};-2\n`,
      InfluxQL:
        'name,time,room,value\nheat,1710410400000000000,a,1234.5\nheat,1710410460000000999,a,-2\n',
    }),
  )('%s', async (_, text) => {
    expect((await read(text)).lines).toEqual(LINES);
  });

  test("InfluxDB's annotated form has a header for each table", async () => {
    const table = (tag: string, time: string): string =>
      '#group,false,false,true,true,false,false,true,true,true\n' +
      '#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n' +
      '#default,_result,,,,,,,air,\n' +
      `,result,table,_start,_stop,_time,_value,_field,_measurement,${tag}\n` +
      `,,0,2024-01-01T00:00:00Z,2025-01-01T00:00:00Z,${time},1.5,heat,,7\n\n`;
    expect((await read(table('room', T0) + table('floor', T1))).lines).toEqual([
      `air_heat{room="7"} 1.5 ${T0}`,
      `air_heat{floor="7"} 1.5 ${T1}`,
    ]);
  });

  test('a file for `influx write` states its roles', async () => {
    const text = `#datatype measurement,tag,double,dateTime:RFC3339\nm,room,heat,at\nair,7,1.5,${T0}\n`;
    expect((await read(text)).lines).toEqual([`air_heat{room="7"} 1.5 ${T0}`]);
  });

  test('a table with no header keeps its first row', async () => {
    const { lines } = await read('1710410400,1\n1710410460,2\n', { metric: 'heat' });
    expect(lines).toEqual([`heat 1 ${T0}`, `heat 2 ${T1}`]);
  });

  test('empty cells give no sample, and are counted', async () => {
    const { lines, warnings } = await read(`time,a,b\n${T0},,1\n${T1},2,n/a\n`);
    expect(lines).toEqual([`b 1 ${T0}`, `a 2 ${T1}`]);
    expect(warnings).toEqual([expect.stringMatching(/line 2, column 2: no sample.*1 more/)]);
  });

  test('a column of few numbers among text is a label, with a warning', async () => {
    const { warnings } = await read(`time,a,b\n${T0},1,off\n${T1},1,off\n${T1},1,2.5\n`);
    expect(warnings).toEqual([expect.stringMatching(/"b" was read as a label.*"2.5"/)]);
  });

  test('a long preamble of comments is passed over', async () => {
    const { lines } = await read(`${'# one, two\n'.repeat(300)}time;a\n${T0};1\n`);
    expect(lines).toEqual([`a 1 ${T0}`]);
  });

  test('each choice is reported, and an option overrides it', async () => {
    const text = `time;core;sensor_id;load\n${T0};1;9;0,5\n`;
    expect((await read(text)).choices).toEqual({
      format: 'csv',
      encoding: 'utf-8',
      delimiter: ';',
      decimal: ',',
      headerLine: '1',
      timeColumn: 'time',
      valueColumns: 'core,load',
      labelColumns: 'sensor_id',
    });
    const { lines } = await read(text, { labelColumns: ['core'], ignoreColumns: ['3'] });
    expect(lines).toEqual([`load{core="1"} 0.5 ${T0}`]);
  });
});

describe('times', () => {
  const timesOf = async (cells: string[], options?: ImportOptions): Promise<string[]> => {
    const { lines } = await read(
      `time;value\n${cells.map((cell) => `${cell};1\n`).join('')}`,
      options,
    );
    return lines.map((line) => line.split(' ')[2]);
  };

  test.each([
    '2024-03-14 10:00',
    '2024-03-14T10:00:00.000Z',
    '2024/3/14 10:00:00.0004',
    '2024-03-14T12:00:00+02:00',
    '2024-03-14 05:00:00 -0500 EST',
    '14/03/2024 10:00',
    '3/14/2024 10:00:00 AM',
    '3/14/24 10:00',
    '14-Mar-2024 10:00',
    'March 14, 2024, 10:00 a.m.',
    'Thu, 14 Mar 2024 10:00:00 GMT',
    'Mar 14 2024 11:00:00 GMT+0100 (Central European Standard Time)',
    '20240314T100000Z',
    '20240314100000',
    '202403141000',
    '2024年3月14日 10:00',
    '1710410400',
    '1710410400,0',
    '1.7104104e12',
    '1710410400000000',
  ])('%s', async (cell) => {
    expect(await timesOf([cell])).toEqual([T0]);
  });

  test('a spreadsheet serial needs its unit', async () => {
    await expect(timesOf(['45365.4166666667'])).rejects.toThrow(/--time-unit/);
    expect(await timesOf(['45365.4166666667'], { timeUnit: 'excel' })).toEqual([T0]);
  });

  test('day and month are settled by any row, however late, or else by the option', async () => {
    const early = Array<string>(40_000).fill('03/04/2024');
    expect((await timesOf([...early, '13/04/2024']))[0]).toBe('2024-04-03T00:00:00Z');
    await expect(timesOf(early)).rejects.toThrow(/line 2, column 1.*ambiguous.*--date-order/);
    expect(await timesOf(['03/04/2024'], { dateOrder: 'mdy' })).toEqual(['2024-03-04T00:00:00Z']);
  });

  test('a zone applies through both of its changes of clock', async () => {
    const berlin = { timezone: 'Europe/Berlin' };
    const night = ['01:30', '02:00', '02:30', '02:00', '02:30', '03:00'];
    const times = await timesOf(
      night.map((clock) => `2024-10-27 ${clock}`),
      berlin,
    );
    expect(times.map((time) => time.slice(11, 16))).toEqual([
      '23:30',
      '00:00',
      '00:30',
      '01:00',
      '01:30',
      '02:00',
    ]);
    await expect(timesOf(['2024-03-31 02:30'], berlin)).rejects.toThrow(/skipped/);
  });

  test.each([
    [['2024-02-30'], /no real date/],
    [['2024-03-14 25:00'], /no real date/],
    [['13/03/2024', '03/14/2024'], /line 3.*read as dmy/],
    [['2024-03-14 10:00 CST'], /zone "CST"/],
    [['1710410400000', '1710410460'], /line 3.*earlier times count ms/],
    [['1.71041E+12'], /rounded/],
    [['2098-01-01'], /far in the future/],
    [['2024-03-14', ''], /line 3.*expected a time/],
  ])('%j is refused', async (cells, message) => {
    await expect(timesOf(cells)).rejects.toThrow(message);
  });
});

test.each([
  [`time,a\n${T0},"1,234"\n`, /line 2, column 2.*ambiguous.*--decimal/],
  [`time;a\n${T0};1.234\n`, /ambiguous/],
  [`time;a\n${T0};1.5\n${T1};1,5\n`, /line 3, column 2.*decimal mark/],
  [`time,a\n${T0},1,5\n`, /line 2, column 3.*3 cells/],
  [`time,a,b\n${T0},1,2\n${T1},1\n`, /line 3.*cut short/],
  [`time,a,b\n${T0},1,12.5 MB\n`, /column 3.*without their units/],
  [`time,a\n${T0},1\n${T1},#DIV/0!\n`, /line 3, column 2/],
  [`time,note,a\n${T0},"two\nlines",1\n${T1},x,oops\n`, /line 4, column 3/],
  [`time,note,a\n${T0},"open,1\n${T1},x,2\n`, /line 2, column 2.*quote/],
  [`time,a,A\n${T0},1,2\n`, /both named "a"/],
  [`time,a,\n${T0},1,2\n`, /column with no name/],
  ['<html>404</html>\n', /expected samples/],
  ['city,2024-01-01,2024-02-01\nRome,1,2\n', /a row for each time/],
  ['host,load\na,1\n', /--time-column/],
  [`time,host\n${T0},a\n`, /no column of numbers/],
])('%j is refused with its place', async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});
