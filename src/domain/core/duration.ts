const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
type Unit = keyof typeof UNIT_MS;

/** Milliseconds in `90` (seconds), `500ms`, `10s`, `5m`, `1h`, `2d` or `1h30m`. Undefined for anything else. */
export function parseDuration(text: string): number | undefined {
  const trimmed = text.trim().toLowerCase();
  const spelled = /^\d+(\.\d+)?$/.test(trimmed) ? `${trimmed}s` : trimmed;
  let total = 0;
  let read = 0;
  for (const [part, amount, unit] of spelled.matchAll(/(\d+(?:\.\d+)?) *(ms|[smhd]) */gy)) {
    total += Number(amount) * UNIT_MS[unit as Unit];
    read += part.length;
  }
  const ms = Math.round(total);
  return read > 0 && read === spelled.length && Number.isSafeInteger(ms) ? ms : undefined;
}

/** The largest unit and the one after it, rounded down: `45s`, `5m`, `2h 5m`, `3d`. */
export function formatDuration(ms: number): string {
  if (ms < 1) return '0s';
  if (ms < UNIT_MS.s) return `${Math.floor(ms)}ms`;
  if (ms < UNIT_MS.m) return `${Math.floor(ms / UNIT_MS.s)}s`;
  if (ms < UNIT_MS.h) return inUnits(ms, 'm', 's');
  return ms < UNIT_MS.d ? inUnits(ms, 'h', 'm') : inUnits(ms, 'd', 'h');
}

function inUnits(ms: number, large: Unit, small: Unit): string {
  const whole = `${Math.floor(ms / UNIT_MS[large])}${large}`;
  const rest = Math.floor((ms % UNIT_MS[large]) / UNIT_MS[small]);
  return rest === 0 ? whole : `${whole} ${rest}${small}`;
}
