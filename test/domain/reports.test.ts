import { expect, it } from 'vitest';
import { truncateReport } from '../../src/domain/agent/reports.ts';
import { MAX_TEXT } from '../../src/domain/posts/marker.ts';
import { layOutPlan, partsOf } from '../../src/domain/posts/plan.ts';

const finding = (severity: string) => ({ severity, body: severity });
const parts = (count: number, body = 'Do it.') =>
  Array.from({ length: count }, (_, index) => ({ title: `No. ${index + 1}`, body }));

it('leaves a report within the limits as it is', () => {
  const report = { summary: 'Some.', findings: [...Array(49).fill(finding('low')), finding('high')] };
  expect(truncateReport(report)).toEqual(report);
});

it('keeps the most severe of too many findings, and says so where no cut of the summary can take it', () => {
  const findings = [...Array(60).fill(finding('low')), finding('medium'), finding('high')];
  const report = truncateReport({ summary: 'x'.repeat(9000), findings });
  expect(report.findings).toEqual([finding('high'), finding('medium'), ...Array(48).fill(finding('low'))]);
  expect(report.summary).toMatch(/^Of the 62 `findings` that were reported, 12 are left out\.\n\nx+…$/);
});

it('names the parts that a plan has no room for, and files none of them', () => {
  const plan = layOutPlan({ outcome: 'done', summary: 'Big.', plan: 'In steps.', parts: parts(12) });
  expect(plan).toContain('will not be filed: “No. 11” and “No. 12”.');
  expect(partsOf(plan)).toEqual(parts(10));
});

it('fits the longest plan in a comment', () => {
  const long = 'x'.repeat(40_000);
  const many = Array(80).fill({ title: long, body: long });
  const plan = layOutPlan(truncateReport({ outcome: 'done', summary: long, plan: long, question: long, parts: many }));
  expect(plan.length).toBeLessThan(MAX_TEXT - 1000);
});

it('files what a person adds past the tenth part with that one', () => {
  const plan = layOutPlan({ outcome: 'done', summary: 'Big.', plan: 'In steps.', parts: parts(10) });
  expect(partsOf(`${plan}\n\n### Part 11: Mine\n\nAnd this.`)).toEqual([
    ...parts(9),
    { title: 'No. 10', body: 'Do it.\n\n### Part 11: Mine\n\nAnd this.' },
  ]);
});
