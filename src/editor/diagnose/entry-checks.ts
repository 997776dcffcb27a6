import { constants } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { l10n } from 'vscode';
import { TokenFlowError, toTokenFlowError } from '../../base/error.ts';
import { parseObject } from '../../files/json.ts';
import { userPath } from '../../files/paths.ts';
import { fileError, readText } from '../../files/text.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Services } from '../services.ts';
import { thisMachine } from '../transfer/prompts.ts';
import { failed, type Finding } from './report.ts';

/** The file can be written, or else made in the nearest folder that exists. */
async function requireWritable(file: string): Promise<void> {
  if ((await stat(file).catch(() => undefined))?.isDirectory()) throw new TokenFlowError('fileNotRegular', { file });
  let folder = dirname(file);
  while (folder !== dirname(folder) && !(await stat(folder).catch(() => undefined))) folder = dirname(folder);
  try {
    await access(`${folder}/.`, constants.W_OK | constants.X_OK);
    if (!(await stat(folder)).isDirectory()) throw Object.assign(new Error(), { code: 'ENOTDIR' });
  } catch (error) {
    throw fileError('fileUnwritable', file, error);
  }
}

function checkVariables({ environment: { env } }: Services, provider: Provider): Finding[] {
  const { tokenEnv, clientSecretEnv } = provider.settings.entry;
  return Object.entries({ tokenEnv, clientSecretEnv }).flatMap(([step, name]): Finding[] => {
    if (name === undefined) return [];
    if (!env[name]?.trim()) {
      const text = l10n.t('The variable {0} is not set for the editor. Set it, and restart the editor.', name);
      return [{ step, outcome: 'failed', text }];
    }
    try {
      if (step === 'tokenEnv') provider.envToken();
      return [{ step, outcome: 'ok', text: l10n.t('The variable {0} is set.', name) }];
    } catch (error) {
      return [failed(step, toTokenFlowError(error), provider.key)];
    }
  });
}

/** Checks the variables and the files that an entry names. */
export async function checkEntryParts(services: Services, provider: Provider): Promise<Finding[]> {
  const { key, hostsFile, publish = {}, settings } = provider;
  const { network = {} } = settings.entry;
  const machine = thisMachine();
  const check = (step: string, work: () => Promise<Omit<Finding, 'step'>>): Promise<Finding> =>
    work().then(
      (finding) => ({ step, ...finding }),
      (error: unknown) => failed(step, toTokenFlowError(error), key),
    );
  const certificates = async (): Promise<Omit<Finding, 'step'>> => {
    await (await import('../../http/certificates.ts')).readCertificates(network, machine);
    return { outcome: 'ok', text: l10n.t('The files can be read, and fit together.') };
  };
  const hosts = async (): Promise<Omit<Finding, 'step'>> => {
    const file = userPath(hostsFile ?? '', machine);
    const content = await readText(file);
    await requireWritable(file);
    if (!content?.text.trim())
      return { outcome: 'skipped', text: l10n.t('The file is missing or empty. A sign-in writes it.') };
    parseObject(content.text, file);
    return { outcome: 'ok', text: l10n.t('The file can be read and written.') };
  };
  const outputs = Object.entries<string | undefined>({ ...publish, account: undefined }).flatMap(([name, typed]) =>
    typed === undefined
      ? []
      : check(`publish.${name}`, async () => {
          await requireWritable(userPath(typed, machine));
          return { outcome: 'ok', text: l10n.t('Its folder can be written.') };
        }),
  );
  const files = [
    ...((network.caFile ?? network.certFile) === undefined ? [] : [check('network', certificates)]),
    ...(hostsFile === undefined ? [] : [check('hostsFile', hosts)]),
    ...outputs,
  ];
  return [...checkVariables(services, provider), ...(await Promise.all(files))];
}
