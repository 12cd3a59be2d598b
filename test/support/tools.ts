import { start } from './processes.ts';

/** Runs one of the tools that scripts/services.js gets. */
export function runTool(file, ...args) {
  const missing = () =>
    Promise.reject(new Error(`${file ?? 'Helm'} is missing. Get it with: node scripts/services.js`));
  return file ? start(file, args).done.catch(missing) : missing();
}
