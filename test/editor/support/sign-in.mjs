export const userCodePattern = /\b[A-Z]{4}-[A-Z]{4}\b/;

/** The code in the notification of a sign-in to the test server. */
export async function shownCode(window) {
  return userCodePattern.exec(await window.ui.notificationText(userCodePattern))[0];
}

/** Has a consumer ask for a new session, consents, approves on the server as `account`, and returns the session. */
export async function signInThroughApi(window, server, { id, scopes, account, consumer = window.api }) {
  const session = consumer.getSession(id, scopes, { forceNewSession: true, clearSessionPreference: true });
  await window.ui.answerDialog('Allow');
  await server.approve(await shownCode(window), account);
  await session;
  await window.ui.notification(userCodePattern).waitFor({ state: 'hidden' });
  return session;
}
