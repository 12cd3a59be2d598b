// Preloaded into the measured command, to report its peak memory and CPU time, threads included.
import fs from 'node:fs';
import { isMainThread } from 'node:worker_threads';

export interface ReportedUsage {
  peakMb: number;
  cpuSeconds: number;
}

const file = process.env.BENCH_USAGE_FILE;
if (isMainThread && file) {
  process.on('exit', () => {
    const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
    // On Linux, maxRSS starts from that of the parent.
    const status = process.platform === 'linux' ? fs.readFileSync('/proc/self/status', 'utf8') : '';
    const peakKib = Number(/VmHWM:\s+(\d+)/.exec(status)?.[1] ?? maxRSS);
    const usage: ReportedUsage = {
      peakMb: (peakKib * 1024) / 1e6,
      cpuSeconds: (userCPUTime + systemCPUTime) / 1e6,
    };
    fs.writeFileSync(file, JSON.stringify(usage));
  });
}
