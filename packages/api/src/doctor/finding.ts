export type Finding =
  | { status: 'ok' | 'skipped'; detail: string; fix?: undefined }
  | { status: 'warning' | 'failed'; detail: string; fix: string };

export const ok = (detail: string): Finding => ({ status: 'ok', detail });
export const skipped = (detail: string): Finding => ({ status: 'skipped', detail });
export const warning = (detail: string, fix: string): Finding => ({ status: 'warning', detail, fix });
export const failed = (detail: string, fix: string): Finding => ({ status: 'failed', detail, fix });

/** Two findings about one thing, with the status of the worse. */
export function together(...findings: [Finding, Finding]): Finding {
  const detail = findings.map((one) => one.detail).join(' ');
  const fix = findings.flatMap((one) => one.fix ?? []).join(' ');
  if (findings.some(({ status }) => status === 'failed')) return failed(detail, fix);
  return fix ? warning(detail, fix) : ok(detail);
}
