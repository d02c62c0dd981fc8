// Prints each subpath that is empty or differs by `import`, then the code of an expected error.
async function isSound(name) {
  const required = require(name);
  const imported = await import(name);
  const keys = Object.keys(imported);
  return keys.length > 0 && keys.every((key) => required[key] === imported[key]);
}

(async () => {
  for (const subpath of ['', ...process.argv.slice(2).map((name) => `/${name}`)]) {
    if (!(await isSound(`sediment-tsdb${subpath}`))) console.log(subpath);
  }
  const { open } = require('sediment-tsdb');
  const { TsdbError } = require('sediment-tsdb/bytes');
  const error = await open(undefined, { noSuchOption: true }).catch((thrown) => thrown);
  console.log(error instanceof TsdbError && error.code);
})();
