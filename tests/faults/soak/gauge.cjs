// Preloaded into the processes that are never killed. Every few seconds each of their threads collects
// its garbage, and appends what is left to GAUGE_FILE as a line of JSON.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const { isMainThread } = require('node:worker_threads');

const MILLISECONDS = 3000;

require('node:v8').setFlagsFromString('--expose-gc');
const collect = require('node:vm').runInNewContext('gc');
const part = process.env.POSTERIORI_NODE_OPTIONS ? 'node' : process.argv[2];
let last = 0;

function measure() {
  last = Date.now();
  collect();
  const { heapUsed, external, rss } = process.memoryUsage();
  const live = heapUsed + external;
  const bytes = isMainThread
    ? { [`${part}, live`]: live, [`${part}, resident`]: rss }
    : { [`${part}'s thread, live`]: live };
  fs.appendFileSync(process.env.GAUGE_FILE, `${JSON.stringify({ time: last, bytes })}\n`);
}

if (!isMainThread) {
  // A pool thread has no timers while it waits, so it is measured as it saves a blob.
  const { renameSync } = fs;
  fs.renameSync = (...args) => {
    renameSync(...args);
    if (Date.now() - last > MILLISECONDS) {
      measure();
    }
  };
  syncBuiltinESMExports();
} else if (part !== 'worker') {
  setInterval(measure, MILLISECONDS).unref();
}
