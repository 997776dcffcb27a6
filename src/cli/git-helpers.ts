import { spawnSync } from 'node:child_process';

const GIT_LIMIT_MS = 5000;

/** Whether `credential.<scope>.helper` may be for this remote. In doubt it is. */
function applies(scope: string, request: string): boolean {
  const value = (name: string): string => new RegExp(`^${name}=(.*)$`, 'm').exec(request)?.[1] ?? '';
  const [, host = '', path = ''] = /^(?:\w+:\/\/)?(?:[^/@]*@)?([^/]*)\/?(.*?)\/*$/.exec(scope) ?? [];
  const bare = (name: string): string => name.toLowerCase().replace(/:(80|443)$/, '');
  const pattern = bare(host)
    .replace(/[^\w*]/g, '\\$&')
    .replaceAll('*', '[^.]+');
  if (host !== '' && !new RegExp(`^${pattern}$`).test(bare(value('host')))) return false;
  return path === '' || path.includes('%') || `${value('path')}/`.startsWith(`${path}/`);
}

/** Whether git, here, would hand a token of ours on to another helper, which could save it. */
export function hasOtherHelper(request: string): boolean {
  const query = ['config', '--null', '--get-regexp', '^credential\\.(.*\\.)?helper$'];
  const { stdout, error } = spawnSync('git', query, { encoding: 'utf8', timeout: GIT_LIMIT_MS });
  let helpers: string[] = [];
  for (const setting of error ? [] : stdout.split('\0').filter(Boolean)) {
    const [name = '', helper = ''] = setting.split(/\n(.*)/s);
    if (applies(name.slice('credential.'.length, -'.helper'.length), request)) {
      helpers = helper === '' ? [] : [...helpers, helper];
    }
  }
  const isOurs = (helper: string): boolean => /tokenflow\S* git-credential/.test(helper);
  return helpers.some(isOurs) && !helpers.every(isOurs);
}
