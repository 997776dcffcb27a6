import type { Needs, Preset } from './preset.ts';
import { auth0 } from './presets/auth0.ts';
import { bipsync } from './presets/bipsync.ts';
import { copilot } from './presets/copilot.ts';
import { entra } from './presets/entra.ts';
import { github } from './presets/github.ts';
import { gitlab } from './presets/gitlab.ts';
import { google } from './presets/google.ts';
import { hyper } from './presets/hyper.ts';
import { keycloak } from './presets/keycloak.ts';
import { linear } from './presets/linear.ts';
import { okta } from './presets/okta.ts';
import { plain } from './presets/plain.ts';
import { trakt } from './presets/trakt.ts';
import { twitch } from './presets/twitch.ts';

const PRESETS = {
  github, copilot, gitlab, entra, google, auth0, okta, keycloak, trakt, bipsync, twitch, hyper, linear,
};

export const PRESET_NAMES: readonly string[] = Object.keys(PRESETS);

/** With no name, or one that no preset has, plain RFC behaviour. */
export function presetNamed(name: string | undefined): Preset {
  return Object.entries(PRESETS).find(([candidate]) => candidate === name)?.[1] ?? plain;
}

/** What a person who sets a preset up has to know. A field that is absent from `needs` is not worth asking for. */
export interface CatalogItem {
  readonly name: string;
  readonly label: string;
  readonly needs: Needs;
  readonly scopes: readonly string[];
  readonly takesStaticTokens: boolean;
  readonly suggestedFlow: Preset['suggestedFlow'];
}

export function catalog(): CatalogItem[] {
  return Object.entries(PRESETS).map(([name, preset]) => ({
    name,
    label: preset.label,
    needs: preset.needs,
    scopes: preset.scopes ?? [],
    takesStaticTokens: preset.staticTokens !== undefined,
    suggestedFlow: preset.suggestedFlow,
  }));
}
