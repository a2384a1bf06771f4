import { parentPort, workerData } from 'node:worker_threads';
import { type JobPlan, openJob, type Task } from './jobs.js';

const port = parentPort!;
openJob(workerData as JobPlan).then((job) => {
  port.on('message', async ({ id, task }: { id: number; task: Task }) => {
    port.postMessage({ id, result: await job.run(task) });
  });
  port.postMessage('ready');
});
