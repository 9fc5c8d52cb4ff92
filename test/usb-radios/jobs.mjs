// Runs the jobs in its argument one after another, and prints their results. SIGUSR2 ends the one in progress.
import * as trislot from '../../dist/index.js';

let controller;
process.on('SIGUSR2', () => controller.abort());

const results = [];
for (const [name, options] of JSON.parse(process.argv[2])) {
  controller = new AbortController();
  results.push(await trislot[name]({ ...options, signal: controller.signal }));
}
console.log(JSON.stringify(results));
