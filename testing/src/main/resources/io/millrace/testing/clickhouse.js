// Reads one query a line, as a JSON string, and answers each with one line of JSON.
const { query } = require('chdb');

require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
  let answer;
  try {
    answer = { rows: query(JSON.parse(line), 'JSONCompactEachRow') };
  } catch (error) {
    answer = { error: String(error) };
  }
  process.stdout.write(JSON.stringify(answer) + '\n');
});
