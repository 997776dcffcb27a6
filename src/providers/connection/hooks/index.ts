import type { PresetHooks } from '../preset-hooks.ts';
import { copilotHooks } from './copilot.ts';
import { githubHooks } from './github.ts';
import { gitlabHooks } from './gitlab.ts';
import { hyperHooks } from './hyper.ts';
import { linearHooks } from './linear.ts';
import { traktHooks } from './trakt.ts';
import { twitchHooks } from './twitch.ts';

const HOOKS: Readonly<Record<string, PresetHooks>> = {
  github: githubHooks,
  copilot: copilotHooks,
  gitlab: gitlabHooks,
  hyper: hyperHooks,
  linear: linearHooks,
  trakt: traktHooks,
  twitch: twitchHooks,
};

export function hooksOf(preset: string | undefined): PresetHooks {
  return HOOKS[preset ?? ''] ?? {};
}
