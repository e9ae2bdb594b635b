import { GruError } from '../domain/core/errors.ts';

/**
 * Decodes a UTF-8 or UTF-16 file, removes any byte order mark and converts line ends to `\n`. Other encodings are
 * refused, because a wrong guess at a code page would misread the file silently.
 */
export function decodeText(bytes: Uint8Array, name = 'The file'): string {
  const encoding = detectEncoding(bytes);
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/^\uFEFF+/, '')
    .replace(/\r+\n|\r/g, '\n');
  const damage = isValid(bytes, encoding) ? text.indexOf('\0') : text.indexOf('\uFFFD');
  if (damage === -1) return text;
  const line = text.slice(0, damage).split('\n').length;
  throw new GruError('refused', `${name}, line ${line}: the text is not UTF-8 or UTF-16. Save the file as UTF-8.`);
}

/** Without a byte order mark, UTF-16 is detected by the zero byte in the first character. */
function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

function isValid(bytes: Uint8Array, encoding: string): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}
