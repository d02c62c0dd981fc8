/** Runs one subject: `main.js NAME JSON`. It loads nothing else, and prints the result as JSON. */
const [name, input] = process.argv.slice(2);
const subject = await import(`./${name}.js`);
process.stdout.write(JSON.stringify(await subject.run(JSON.parse(input))));
