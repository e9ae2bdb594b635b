import stringWidth from 'string-width';
import { plain, type Screen, type Style } from './terminal.ts';

export interface Column<Row> {
  title: string;
  text(row: Row): string;
  style?(row: Row): Style | undefined;
  /** On a narrow terminal, columns are left out in this order, lowest first. Those without one always stay. */
  expendable?: number;
}

const GAP = '  ';
/** The last column takes the remaining width. Other columns are dropped to give it at least this much. */
const ROOM_FOR_LAST = 34;

export function renderTable<Row>(screen: Screen, allColumns: Column<Row>[], rows: Row[]): string {
  let columns = allColumns.map((column) => {
    const cells = rows.map((row) => plain(column.text(row)).replace(/\s+/g, ' '));
    return {
      ...column,
      cells,
      width: cells.reduce((most, cell) => Math.max(most, widthOf(cell)), column.title.length),
    };
  });
  const taken = (): number => columns.slice(0, -1).reduce((sum, { width }) => sum + width + GAP.length, 0);
  for (const spare of columns
    .filter((column) => column.expendable)
    .sort((a, b) => (a.expendable ?? 0) - (b.expendable ?? 0))) {
    if (taken() + Math.min(columns.at(-1)?.width ?? 0, ROOM_FOR_LAST) > screen.width())
      columns = columns.filter((column) => column !== spare);
  }
  const room = Math.max(screen.width() - taken(), 10);
  const line = (cell: (column: (typeof columns)[number]) => [string, Style | undefined]): string =>
    columns
      .map((column, index) => {
        const [text, style] = cell(column);
        const shown = index === columns.length - 1 ? fit(text, room) : text + ' '.repeat(column.width - widthOf(text));
        return style ? screen.paint(style, shown) : shown;
      })
      .join(GAP);
  const body = rows.map((row, index) => line((column) => [column.cells[index] ?? '', column.style?.(row)]));
  return `${[line(({ title }) => [title, 'dim']), ...body].join('\n')}\n`;
}

/** Cuts to a number of terminal cells, of which an emoji or a Chinese character takes two. */
export function fit(text: string, width: number): string {
  if (width === Infinity || widthOf(text) <= width) return text;
  let kept = '';
  let used = 0;
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    used += widthOf(segment);
    if (used > width - 1) break;
    kept += segment;
  }
  return `${kept}…`;
}

/** Measuring by graphemes is slow, and most cells are plain ASCII. */
function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}
