import { l10n, ProgressLocation, window } from 'vscode';
import type { TokenFlowError } from '../../base/error.ts';
import { isSecureAddress, withScheme } from '../../http/address.ts';
import type { Choice } from '../choose.ts';
import { describe } from '../messages/describe.ts';
import { plain } from '../text.ts';
import type { Draft } from './draft.ts';
import { fileStep } from './file-step.ts';
import { BACK, pickStep, textStep, type Frame } from './steps.ts';

type Cure = Choice<(frame: Frame) => Promise<Draft['cures'] | typeof BACK>>;

function askAddress(frame: Frame, prompt: string, isNeeded: boolean): Promise<string | typeof BACK> {
  const isFit = (value: string): boolean => (value === '' ? !isNeeded : isSecureAddress(withScheme(value)));
  const validate = (value: string): string | undefined =>
    isFit(value) ? undefined : l10n.t('Use an https address, or http on this machine.');
  return textStep(frame, { prompt, validate }).then((typed) => (typed === BACK || !typed ? typed : withScheme(typed)));
}

async function askEndpoints(frame: Frame): Promise<Draft['cures'] | typeof BACK> {
  const token = await askAddress(
    frame,
    l10n.t('The token endpoint, such as https://sso.example.com/oauth/token.'),
    true,
  );
  if (token === BACK) return BACK;
  const forDevice = l10n.t('The device authorization endpoint. Leave it empty if the server has none.');
  const device = await askAddress(frame, forDevice, false);
  if (device === BACK) return askEndpoints(frame);
  const forCode = l10n.t('The authorization endpoint, which is the sign-in page.');
  const optional = device === '' ? '' : ` ${l10n.t('You can leave it empty.')}`;
  const authorize = await askAddress(frame, forCode + optional, device === '');
  if (authorize === BACK) return askEndpoints(frame);
  return { discoveryUrl: undefined, endpoints: { token, ...(device && { device }), ...(authorize && { authorize }) } };
}

function fileCure({ cures }: Draft, field: 'caFile' | 'certFile' | 'keyFile'): Cure {
  const label = {
    caFile: l10n.t("$(shield) Choose the certificate of the server's authority…"),
    certFile: l10n.t('$(shield) Choose your client certificate…'),
    keyFile: l10n.t("$(key) Choose your client certificate's key…"),
  }[field];
  const value: Cure['value'] = async (frame) => {
    const file = await fileStep(frame, l10n.t('Choose the file, or type its path'));
    return file === BACK ? BACK : { network: { ...cures.network, [field]: file } };
  };
  return { label, value };
}

function curesFor(draft: Draft, { code, details }: TokenFlowError): Cure[] {
  const { field } = details;
  if (code === 'certificateUntrusted') return [fileCure(draft, 'caFile')];
  if (code === 'clientCertificateRefused' || code === 'secureConnectionClosed') return [fileCure(draft, 'certFile')];
  if (code === 'networkKeyMissing') return [fileCure(draft, 'keyFile')];
  if (field === 'caFile' || field === 'certFile' || field === 'keyFile') return [fileCure(draft, field)];
  if (code === 'documentOfOtherIssuer') {
    const discoveryUrl = String(details.document);
    const label = l10n.t('$(check) Use this document, as "discoveryUrl"');
    return [{ label, detail: plain(discoveryUrl), value: () => Promise.resolve({ discoveryUrl }) }];
  }
  if (!/^(discoveryFailed|documentUnusable|mcp|badReply|foreignReply|requestRefused|redirect)/.test(code)) return [];
  const document: Cure['value'] = async (frame) => {
    const discoveryUrl = await askAddress(frame, l10n.t('The whole address of the discovery document.'), true);
    return discoveryUrl === BACK ? BACK : { discoveryUrl };
  };
  return [
    { label: l10n.t('$(file-code) Give the address of the discovery document…'), value: document },
    { label: l10n.t('$(list-unordered) Give the endpoints…'), value: askEndpoints },
  ];
}

/** What stopped the probe, where nothing but another address can help. */
export function incurableTrouble(draft: Draft): string | undefined {
  const { trouble } = draft;
  return trouble && curesFor(draft, trouble).length === 0 ? describe(trouble, draft.provider()) : undefined;
}

/** Has the user give what the server needs, until it answers. */
export async function cure(frame: Frame, draft: Draft): Promise<'done' | typeof BACK> {
  for (let { trouble } = draft; trouble; { trouble } = draft) {
    const cures = curesFor(draft, trouble);
    // What follows the first sentence is advice on settings, for which the choices stand here.
    const words = describe(trouble, draft.provider());
    const cause = cures.length > 0 && !trouble.code.startsWith('network') ? words.replace(/\. .*/, '.') : words;
    const other = { label: l10n.t('$(arrow-left) Enter another address'), value: undefined };
    const chosen = await pickStep<Cure['value'] | undefined>(frame, cause, [...cures, other]);
    if (chosen === BACK || !chosen) return BACK;
    const given = await chosen(frame);
    if (given === BACK) continue;
    draft.cures = { ...draft.cures, ...given };
    await window.withProgress({ location: ProgressLocation.Window, title: l10n.t('Asking the server…') }, () =>
      draft.ask(),
    );
  }
  return 'done';
}
