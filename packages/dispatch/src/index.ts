export * from './carry-out.js';
export * from './job-driver.js';
export * from './job-status.js';
export * from './ledger.js';
export * from './orders.js';
export * from './speculation.js';
export * from './throughput.js';
