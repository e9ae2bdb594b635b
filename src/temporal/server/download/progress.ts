export interface Screen {
  isTTY?: boolean;
  write(text: string): unknown;
}

export type OnProgress = (bytes: number, total: number) => void;

const WIDTH = 30;
const CLEAR_LINE = '\r\u001B[K';

/** Shows a bar while `work` runs, if the screen is a terminal. */
export async function withProgressBar<T>(screen: Screen, work: (onProgress: OnProgress) => Promise<T>): Promise<T> {
  let shown = '';
  try {
    return await work((bytes, total) => {
      const share = Math.min(1, bytes / total);
      const bar = '█'.repeat(Math.round(share * WIDTH)).padEnd(WIDTH, '░');
      const line = `${bar} ${Math.floor(share * 100)}% of ${Math.ceil(total / 1e6)} MB`;
      if (!screen.isTTY || line === shown) return;
      shown = line;
      screen.write(`${CLEAR_LINE}${line}`);
    });
  } finally {
    if (shown) screen.write(CLEAR_LINE);
  }
}
