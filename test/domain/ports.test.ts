import { expect, it } from 'vitest';
import { portsOf } from '../../src/domain/minion/ports.ts';

const ids = Array.from({ length: 600 }, (_, counter) => `M${counter.toString(36).padStart(3, '0')}`);

it.each(['laptop-a1b2c3', 'server-0f0f0f'])(
  'gives 600 Minions of the Lab %s 20 ports each, and no port twice',
  (lab) => {
    const ports = ids.flatMap((id) => {
      const { min, max } = portsOf(id, lab);
      return Array.from({ length: max - min + 1 }, (_, offset) => min + offset);
    });
    expect([ports.length, new Set(ports).size]).toEqual([12_000, 12_000]);
    // Linux's ephemeral ports start at 32768.
    expect([Math.min(...ports), Math.max(...ports)]).toEqual([20_000, 31_999]);
  },
);

it('gives the same Minion ID different ports in two Labs', () => {
  expect(portsOf('M000', 'laptop-a1b2c3')).not.toEqual(portsOf('M000', 'server-0f0f0f'));
});
