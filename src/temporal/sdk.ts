// The client is slow to load, so it is imported on demand, and through this module: the build can give a CommonJS
// package's named exports only to a static import.
export { Client, Connection } from '@temporalio/client';
