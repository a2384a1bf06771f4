// Gives the Hermes command line the globals that React Native sets up, from React Native's own code where that needs no
// phone. It adds nothing that React Native lacks.
import { AbortController, AbortSignal } from 'abort-controller/dist/abort-controller';
import { URL, URLSearchParams } from 'react-native/Libraries/Blob/URL';

Object.assign(globalThis, { AbortController, AbortSignal, URL, URLSearchParams });
globalThis.queueMicrotask = (callback) => Promise.resolve().then(callback);

// The command line runs timers in the order in which they were set, whatever their delays. These run on a virtual
// clock, and all that are due run in one task, as in React Native.
const nextTask = setTimeout;
const timers = new Map();
let [now, lastId, isScheduled] = [0, 0, false];

function runDueTimers() {
  isScheduled = false;
  if (timers.size === 0) return;
  now = Math.min(...Array.from(timers.values(), ({ at }) => at));
  globalThis.onTask?.();
  for (const [id, { at, callback }] of [...timers]) if (at === now && timers.delete(id)) callback();
  schedule();
}

function schedule() {
  if (!isScheduled) nextTask(runDueTimers);
  isScheduled = true;
}

globalThis.performance = { now: () => now };
globalThis.setTimeout = (callback, delay = 0) => {
  timers.set(++lastId, { at: now + delay, callback });
  schedule();
  return lastId;
};
globalThis.clearTimeout = (id) => timers.delete(id);

/** Hermes has no sockets, so this answers from `globalThis.replies`, which maps URLs to `{ status, type, bytes }`. */
globalThis.XMLHttpRequest = class {
  responseType = '';
  open(_method, url) {
    this.responseURL = url;
  }
  setRequestHeader() {}
  getAllResponseHeaders() {
    return `content-type: ${this.type}\r\n`;
  }
  send() {
    const reply = globalThis.replies[this.responseURL];
    if (!reply) return;
    Object.assign(this, { status: reply.status, type: reply.type, response: Uint8Array.from(reply.bytes).buffer });
    this.timer = setTimeout(() => this.onload(), 1);
  }
  abort() {
    clearTimeout(this.timer);
    this.onabort();
  }
};
require('whatwg-fetch');
