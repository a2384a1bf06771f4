// Preloaded into a server. SIGUSR2 uses up all its file descriptors, a second one frees them, and each prints a line.
const { closeSync, openSync, writeSync } = require('node:fs');

const taken = [];
if (require('node:worker_threads').isMainThread) {
  process.on('SIGUSR2', () => {
    if (taken.length > 0) for (const descriptor of taken.splice(0)) closeSync(descriptor);
    else {
      try {
        for (;;) taken.push(openSync('/dev/null'));
      } catch {}
    }
    writeSync(1, `${taken.length} taken\n`);
  });
}
