import { execFileSync, spawn } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { serveOnLoopback } from './loopback-server.mjs';
import { startTlsServer } from './tls.mjs';

/** `git http-backend` over HTTPS, for whoever gives a live token of `oauth` as the password. */
export async function startGitServer(oauth, repositories) {
  const logins = [];
  const backend = await serveOnLoopback((request, response) => {
    const { pathname, search } = new URL(request.url, 'http://localhost');
    const basic = Buffer.from(request.headers.authorization?.slice('Basic '.length) ?? '', 'base64').toString();
    const [user, token] = basic.split(':');
    const { active, account } = oauth.checkAccessToken(token);
    if (token !== undefined) logins.push({ path: pathname, user, token, active });
    if (!active) return response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    const cgi = { GIT_PROJECT_ROOT: tls.folder, GIT_HTTP_EXPORT_ALL: '1', REMOTE_USER: account, PATH_INFO: pathname };
    const { 'content-type': CONTENT_TYPE, 'content-encoding': HTTP_CONTENT_ENCODING } = request.headers;
    const ofRequest = {
      REQUEST_METHOD: request.method,
      QUERY_STRING: search.slice(1),
      CONTENT_TYPE,
      HTTP_CONTENT_ENCODING,
    };
    const child = spawn('git', ['http-backend'], { env: { ...env, ...cgi, ...ofRequest } });
    request.pipe(child.stdin).on('error', () => {});
    void child.stdout.toArray().then((chunks) => {
      const output = Buffer.concat(chunks);
      const end = output.indexOf('\r\n\r\n');
      const headers = Object.fromEntries(
        output
          .toString('latin1', 0, end)
          .split('\r\n')
          .map((line) => line.split(': ')),
      );
      response.writeHead(parseInt(headers.Status ?? '200'), headers).end(output.subarray(end + 4));
    });
  });
  const tls = await startTlsServer(backend.url);
  const env = { PATH: process.env.PATH, HOME: tls.folder, GIT_CONFIG_NOSYSTEM: '1' };
  const git = (repository, ...args) =>
    execFileSync('git', args, { cwd: join(tls.folder, repository), env, input: '' })
      .toString()
      .trim();
  for (const repository of repositories) {
    mkdirSync(join(tls.folder, repository), { recursive: true });
    git(repository, 'init', '--bare', '--initial-branch=main');
    const author = ['-c', 'user.name=Server', '-c', 'user.email=server@example.test'];
    git(
      repository,
      'update-ref',
      'refs/heads/main',
      git(repository, ...author, 'commit-tree', '-m', 'First', git(repository, 'mktree')),
    );
  }
  return {
    url: tls.url,
    /** Each request that came with a password. */
    logins,
    /** What a user's global configuration needs for this server, with a helper that saves every password. */
    userConfig: [
      '[user]\n\tname = Alice\n\temail = alice@example.test',
      `[http]\n\tsslCAInfo = ${tls.files.caFile}`,
      '[credential]\n\thelper = store\n',
    ].join('\n'),
    lastSubject: (repository) => git(repository, 'log', '-1', '--format=%s', 'main'),
    close: () => Promise.all([tls.close(), backend.close()]),
  };
}
