import { hostFor } from '../../config/hosts.ts';
import { HOLD_NOTE } from '../../config/limit-names.ts';
import type { Config } from '../../config/schema.ts';
import { messageOf } from '../../domain/core/errors.ts';
import { fullName, type Repo } from '../../domain/core/repo.ts';
import type { Forge, Forges } from '../../forge/types.ts';
import { NO_WORKFLOW_FILE, parseWorkflowFile, warningsOf } from '../../prompts/workflow.ts';
import { readWorkflowSource } from '../../prompts/workflow-source.ts';
import type { Finding } from './finding.ts';

/** Finds what Gru cannot understand in the config's limits, and in the `WORKFLOW.md` of each default branch. */
export async function checkLimits(config: Config, forges: Forges, repos: Repo[]): Promise<Finding[]> {
  const ofRepos = await Promise.all(
    repos
      .filter(({ name }) => name !== '*')
      .map(async (repo) => {
        // The token and repository checks already say why a repository cannot be read.
        const read = async (): Promise<string[]> => checkWorkflowFile(forges.at(hostFor(config, repo.host), repo));
        return (await read().catch(() => [])).map((text) => `${fullName(repo)}: ${text}`);
      }),
  );
  const ofConfig = (config.unclearLimits ?? []).map(({ text }) => `${text} ${HOLD_NOTE}`);
  return [...ofConfig, ...ofRepos.flat()].map((text) => ({ name: 'settings', level: 'warning', text }));
}

async function checkWorkflowFile(forge: Forge): Promise<string[]> {
  const { bytes, misnamed = [] } =
    (await readWorkflowSource(forge, (await forge.repository.get()).defaultBranch)) ?? {};
  try {
    const { unclearLimits, ignored } = bytes ? parseWorkflowFile(bytes) : NO_WORKFLOW_FILE;
    return warningsOf({ unclearLimits: [...unclearLimits, ...misnamed], ignored });
  } catch (error) {
    return [messageOf(error)];
  }
}
