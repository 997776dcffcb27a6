import { text } from 'node:stream/consumers';

// oidc-provider's own pages load web fonts; these load nothing.
const escape = (value) => String(value).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

function render(ctx, title, body) {
  ctx.type = 'html';
  ctx.body = `<!doctype html>
<html lang="en"><meta charset="utf-8"><title>${title}</title><link rel="icon" href="data:,">
<style>
  body { font: 16px system-ui, sans-serif; max-width: 24rem; margin: 4rem auto }
  input, button { font: inherit; padding: 0.4rem 0.8rem; margin: 0.3rem 0 }
  code { font-size: 1.6rem }
</style>
<p>Local OAuth server</p><h1>${title}</h1>${body}</html>`;
}

export const devicePages = {
  userCodeInputSource(ctx, form, _out, error) {
    if (error?.name === 'AbortedError' || error?.error === 'access_denied') return render(ctx, 'Denied', '');
    const problem = error ? `<p role="alert">That code cannot be used: ${escape(error.message)}</p>` : '';
    render(ctx, 'Enter the code', `${problem}${form}<button form="op.deviceInputForm">Continue</button>`);
  },
  userCodeConfirmSource(ctx, form, _client, _deviceInfo, userCode) {
    render(
      ctx,
      'Confirm the code',
      `<p><code>${escape(userCode)}</code></p>${form}<button form="op.deviceConfirmForm" autofocus>Continue</button>
      <button form="op.deviceConfirmForm" name="abort" value="yes">Deny</button>`,
    );
  },
  successSource: (ctx) => render(ctx, 'Signed in', '<p>You can close this page and return to the editor.</p>'),
};

export const renderError = (ctx, out) =>
  render(ctx, 'Error', `<p role="alert">${escape(out.error)}: ${escape(out.error_description)}</p>`);

/** One page for login and consent. Any name is an account, and each approval makes a grant of its own. */
export async function interact(provider, ctx) {
  const { params } = await provider.interactionDetails(ctx.req, ctx.res);
  const form = new URLSearchParams(ctx.method === 'POST' ? await text(ctx.req) : '');
  const accountId = form.get('login');
  if (!accountId && !form.has('abort')) {
    return render(
      ctx,
      'Sign in',
      `<p>${escape(params.client_id)} asks for: ${escape(params.scope ?? 'nothing')}</p>
      <form method="post" action="${escape(ctx.path)}">
      <label>Any name <input name="login" required autofocus autocomplete="off"></label><br>
      <button>Approve</button> <button name="abort" value="yes" formnovalidate>Deny</button></form>`,
    );
  }
  let result = { error: 'access_denied', error_description: 'The user denied the request' };
  if (!form.has('abort')) {
    const grant = new provider.Grant({ accountId, clientId: params.client_id });
    if (params.scope) grant.addOIDCScope(params.scope);
    if (params.resource) grant.addResourceScope(params.resource, 'read write');
    result = { login: { accountId }, consent: { grantId: await grant.save() } };
  }
  ctx.status = 303;
  ctx.redirect(await provider.interactionResult(ctx.req, ctx.res, result));
}

/**
 * Does what a person with a new browser does: follows redirects and submits each form, with `answers` filled in.
 * Ends on a page with no form, or at a redirect that leaves the server, which it does not follow.
 */
export async function walkPages(start, answers) {
  const { origin } = new URL(start);
  const cookies = new Map();
  let url = new URL(start);
  let body;
  while (url.origin === origin) {
    const headers = { accept: 'text/html', cookie: [...cookies.values()].join('; ') };
    const response = await fetch(url, { method: body ? 'POST' : 'GET', body, headers, redirect: 'manual' });
    for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    const html = await response.text();
    const problem = /role="alert">([^<]*)/.exec(html)?.[1] ?? (response.status >= 400 ? html : undefined);
    const title = /<h1>([^<]*)/.exec(html)?.[1];
    if (problem !== undefined && title !== 'Denied') throw new Error(`The OAuth server's page says: ${problem}`);

    const location = response.headers.get('location');
    const next = location ?? /<form[^>]* action="([^"]*)"/.exec(html)?.[1];
    if (!next) return { title };
    const hidden = [...html.matchAll(/type="hidden" name="([^"]*)" value="([^"]*)"/g)].map((match) => match.slice(1));
    body = location ? undefined : new URLSearchParams([...hidden, ...Object.entries(title ? answers : {})]);
    url = new URL(next, url);
  }
  return { redirect: url.href };
}
