import express from 'express';

const password = 'the same for every account';
const nameField = '<label>Any name <input name="login" required autofocus></label>';
const buttons = '<button>Approve</button> <button name="abort" value="yes" formnovalidate>Deny</button>';

const page = (title, body) =>
  `<!doctype html><html lang="en"><meta charset="utf-8"><title>${title}</title><link rel="icon" href="data:,">
<p>Better Auth</p><h1>${title}</h1>${body}</html>`;
/** Posts to the page's own address, since Better Auth keeps the state of a sign-in in its query. */
const form = (title, fields) => page(title, `<form method="post" action="#">${fields}</form>`);

/** Calls Better Auth's HTTP API as its browser client does, with the cookies of one visitor. */
export function visitor(auth, cookie = '') {
  const { baseURL } = auth.options;
  const setCookies = [];

  async function call(path, body) {
    const headers = { cookie, origin: baseURL, accept: 'application/json', 'content-type': 'application/json' };
    const options = { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) };
    const response = await auth.handler(new Request(`${baseURL}/api/auth${path}`, options));
    if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
    setCookies.push(...response.headers.getSetCookie());
    cookie = setCookies.map((each) => each.split(';')[0]).join('; ') || cookie;
    return response.json();
  }

  /** Any name is an account. */
  async function logIn(name, fields) {
    const email = `${name}@example.test`;
    const known = await (await auth.$context).internalAdapter.findUserByEmail(email);
    if (!known) await auth.api.signUpEmail({ body: { name, email, password } });
    return call('/sign-in/email', { email, password, ...fields });
  }

  return { call, logIn, setCookies };
}

/** The login, consent and device pages, which Better Auth leaves to the application. */
export function pages(auth) {
  const router = express.Router();
  const serve = (path, html, submit) => {
    router.get(path, (_request, response) => response.send(html));
    router.post(path, express.urlencoded(), async (request, response) => {
      const user = visitor(auth, request.get('cookie'));
      const { url, title } = await submit(user, request.body ?? {}, new URL(request.url, auth.options.baseURL));
      response.append('set-cookie', user.setCookies);
      return url ? response.redirect(303, url) : response.send(page(title, ''));
    });
  };

  serve('/sign-in', form('Log in', `${nameField} <button>Continue</button>`), (user, { login }, { search }) =>
    user.logIn(login, { oauth_query: search.slice(1) }),
  );
  serve('/consent', form('Allow access', buttons), (user, { abort }, { search }) =>
    user.call('/oauth2/consent', { accept: !abort, oauth_query: search.slice(1) }),
  );
  serve('/device', form('Allow the device', `${nameField} ${buttons}`), async (user, { login, abort }, address) => {
    const userCode = address.searchParams.get('user_code');
    await user.logIn(login);
    await user.call(`/device?${new URLSearchParams({ user_code: userCode })}`);
    await user.call(abort ? '/device/deny' : '/device/approve', { userCode });
    return { title: abort ? 'Denied' : 'Signed in' };
  });
  return router;
}
