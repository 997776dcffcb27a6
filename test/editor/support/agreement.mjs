import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from './eventually.mjs';

/** The editor shows only three toasts within about this time, and files any more away unseen. */
const TOAST_LIMIT_MS = 1000;

/** One provider's session as a consumer in each of several windows gets it, once the user has consented. */
export function sessionAcross(windows, server, id, scopes) {
  const sessions = () => Promise.all(windows.map(({ api }) => api.getSession(id, scopes, { silent: true })));
  return {
    sessions,

    /** Waits until all windows serve one token that the server takes, other than `former`, and returns the session. */
    agreed: (former) =>
      eventually(async () => {
        const [first, ...others] = await sessions();
        const token = first?.accessToken;
        const isNew = token !== former && server.checkAccessToken(token).active;
        return isNew && others.every((other) => other?.accessToken === token) && first;
      }),

    /** Waits, without asking for the session, until each window has had an event, and returns the longest delay. */
    async eventDelayMs(since) {
      const arrival = ({ api }) => eventually(async () => (await api.sessionEvents(id)).find(({ at }) => at >= since));
      return Math.max(...(await Promise.all(windows.map(arrival))).map(({ at }) => at - since));
    },
  };
}

/** The notifications that match, in all windows, as `{ window, text }`. */
export async function noticesIn(windows, pattern = /./) {
  const found = [];
  for (const window of windows) {
    const texts = await window.ui.allNotifications();
    await window.api.executeCommand('notifications.hideList');
    found.push(...texts.filter((text) => pattern.test(text)).map((text) => ({ window, text })));
  }
  return found;
}

export async function noticeTexts(windows, pattern) {
  return (await noticesIn(windows, pattern)).map(({ text }) => text);
}

export async function clearNotices(windows) {
  for (const { api } of windows) await api.executeCommand('notifications.clearAll');
  await sleep(TOAST_LIMIT_MS);
}
