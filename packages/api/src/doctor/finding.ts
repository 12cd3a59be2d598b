export type Finding =
  | { status: 'ok' | 'skipped'; detail: string; fix?: undefined }
  | { status: 'warning' | 'failed'; detail: string; fix: string };

export const ok = (detail: string): Finding => ({ status: 'ok', detail });
export const skipped = (detail: string): Finding => ({ status: 'skipped', detail });
export const warning = (detail: string, fix: string): Finding => ({ status: 'warning', detail, fix });
export const failed = (detail: string, fix: string): Finding => ({ status: 'failed', detail, fix });
