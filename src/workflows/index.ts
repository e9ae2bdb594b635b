export { merge } from './merge.ts';
export { minion } from './minion.ts';
export { scheduler } from './scheduler.ts';
export { watcher } from './watcher.ts';
