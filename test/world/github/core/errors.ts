/** An answer that GitHub would give, as opposed to a fault in the stand-in. */
export class Refusal extends Error {
  status: number;
  errors?: unknown[];
  headers: Record<string, string> = {};
  constructor(status: number, message: string, errors?: unknown[]) {
    super(message);
    this.status = status;
    this.errors = errors;
  }
}

export function found<T>(value: T | null | undefined | false, message = 'Not Found'): T {
  if (value === undefined || value === null || value === false) throw new Refusal(404, message);
  return value;
}

export function invalid(resource: string, field: string, code: string, message?: string): Refusal {
  return new Refusal(422, 'Validation Failed', [
    { resource, code, ...(field && { field }), ...(message && { message }) },
  ]);
}
