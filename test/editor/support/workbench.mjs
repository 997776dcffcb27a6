import { eventually } from './eventually.mjs';

const visible = { visible: true };
/** The editor shows three toasts in this time, and puts further ones only into the notification centre. */
const toastLimitMs = 800;

/**
 * What a person sees and does in one window. Text is a substring or a RegExp. Methods named for a thing return a
 * Playwright locator, to `waitFor()`, `click()` or read; the others act, and wait for what they need.
 */
export class Workbench {
  constructor(page) {
    this.page = page;
  }

  /** Starts to note when each toast appears. Called after each load of the page. */
  watchToasts() {
    return this.page.locator('.monaco-workbench').evaluate((workbench) => {
      const times = (globalThis.toastTimes = new Map());
      const observer = new globalThis.MutationObserver(note);
      function note() {
        const toasts = workbench.querySelector(':scope > .notifications-toasts');
        if (!toasts) return;
        observer.observe(toasts, { childList: true });
        for (const toast of toasts.children) if (!times.has(toast)) times.set(toast, Date.now());
      }
      observer.observe(workbench, { childList: true });
      note();
    });
  }

  notification(text) {
    return this.page.locator('.notification-list-item').filter({ hasText: text, ...visible });
  }

  /** Waits for a notification, and returns its whole message. */
  notificationText(text) {
    return this.notification(text).first().locator('.notification-list-item-message').innerText();
  }

  async clickNotification(text, button) {
    await this.roomForToasts();
    await this.notification(text).first().getByRole('button', { name: button }).click();
  }

  /** Toasts hide themselves and show three at a time, so this reads the centre, and leaves it open if not empty. */
  async allNotifications() {
    const centre = this.page.locator('.notifications-center.visible');
    // The bell's own tooltip can open under the pointer, and then takes every click.
    const ring = () => this.page.locator('[id="status.notifications"] a').dispatchEvent('click');
    if (!(await centre.isVisible())) await ring();
    await centre.waitFor();
    const messages = await centre.locator('.notification-list-item-message').allInnerTexts();
    // A centre that was opened empty goes on showing the notifications that come next, even once they are cleared.
    if (messages.length === 0) await ring();
    return messages;
  }

  /** A modal dialog: consent, a confirmation, or whether to open a website. */
  dialog(text) {
    return this.page.locator('.monaco-dialog-box').filter({ hasText: text });
  }

  /** Presses a button of a dialog, and returns the dialog's text. */
  async answerDialog(button, text) {
    await this.roomForToasts();
    const dialog = await this.dialog(text).elementHandle();
    const shown = await dialog.innerText();
    await this.dialog(text).getByRole('button', { name: button, exact: true }).click();
    await dialog.waitForElementState('hidden');
    return shown;
  }

  /** The open quick pick or input box. The text may be in its title, prompt, validation message or items. */
  quickInput(text) {
    return this.page.locator('.quick-input-widget').filter({ hasText: text, ...visible });
  }

  quickPickItem(text) {
    return this.quickInput().locator('.quick-input-list .monaco-list-row').filter({ hasText: text });
  }

  async pick(text) {
    await this.roomForToasts();
    await this.quickPickItem(text).first().click();
  }

  async type(value) {
    await this.quickInput().locator('.quick-input-box input').fill(value);
  }

  /** Types into the input box that shows `text`, and presses Enter. */
  async enter(value, text) {
    await this.quickInput(text).waitFor();
    await this.type(value);
    await this.press('Enter');
  }

  press(key) {
    return this.page.keyboard.press(key);
  }

  /** Runs a command from the palette, by its title. */
  async runCommand(title) {
    await this.roomForToasts();
    await this.page.bringToFront();
    await this.press('F1');
    await this.type(`>${title}`);
    await this.quickInput().getByText(title, { exact: true }).first().click();
  }

  /** The page in the webview that is showing, such as the QR code or a report. */
  webview() {
    return this.page.locator('iframe.webview').filter(visible).last().contentFrame().frameLocator('#active-frame');
  }

  statusBarItem(text) {
    return this.page.locator('.statusbar-item').filter({ hasText: text, ...visible });
  }

  /** The labels in the Accounts menu, or in the submenu that `path` leads to. */
  async accountsMenu(...path) {
    try {
      await this.#openAccountsMenu(path);
      return await this.#menu(path.length).locator('.action-label:not(.separator)').allInnerTexts();
    } finally {
      await this.#closeMenus();
    }
  }

  /** Chooses an item, such as `('alice (Acme)', 'Sign Out')`. An open menu never changes, so it is opened anew. */
  async chooseInAccountsMenu(...path) {
    await this.roomForToasts();
    await eventually(async () => {
      await this.#closeMenus();
      await this.#openAccountsMenu(path.slice(0, -1));
      await this.#activate(path.length - 1, path.at(-1));
      return true;
    });
  }

  /** Runs `action`, and returns the browser tab that it opens. */
  async popup(action) {
    const [tab] = await Promise.all([this.page.context().waitForEvent('page'), action()]);
    return tab;
  }

  /** A test acts faster than a person can. This leaves room for the two toasts of an action: progress and outcome. */
  async roomForToasts() {
    const hasRoom = (ms) =>
      [...(globalThis.toastTimes?.values() ?? [])].filter((at) => Date.now() - at <= ms).length < 2;
    await this.page.waitForFunction(hasRoom, toastLimitMs, { polling: 50 });
  }

  #menu(depth) {
    return this.page.locator('.monaco-menu').nth(depth);
  }

  async #openAccountsMenu(path) {
    await this.page.bringToFront();
    await this.page.locator('.activitybar .action-label[aria-label^="Accounts"]').click({ force: true });
    await this.#menu(0).waitFor({ timeout: 5000 });
    for (const [depth, text] of path.entries()) {
      await this.#activate(depth, text);
      await this.#menu(depth + 1).waitFor({ timeout: 5000 });
    }
  }

  /** Menus ignore clicks in their first moments, but not keys. */
  async #activate(depth, text) {
    const item = this.#menu(depth).locator('.action-menu-item').filter({ hasText: text }).first();
    await item.hover({ timeout: 2000 });
    await this.press((await item.getAttribute('aria-haspopup')) === 'true' ? 'ArrowRight' : 'Enter');
  }

  async #closeMenus() {
    await eventually(async () => !(await this.#menu(0).isVisible()) || this.press('Escape'));
  }
}

/** Closes a tab that may still be navigating. Chromium can lose that request, so its answer is not waited for. */
export function leaveTab(tab) {
  return tab.close({ runBeforeUnload: true });
}

/** Waits for the test server's first real page. */
export async function arriveInBrowser(tab) {
  await tab.getByRole('button', { name: 'Deny' }).waitFor();
}

/** Approves on the test server's own pages, in the tab that the editor opened, and closes the tab. */
export async function approveInBrowser(tab, account) {
  await arriveInBrowser(tab);
  const confirm = tab.getByRole('button', { name: 'Continue' });
  if (await confirm.isVisible()) await confirm.click();
  await tab.getByLabel('Any name').fill(account);
  await tab.getByRole('button', { name: 'Approve' }).click();
  await tab.waitForURL((url) => !url.pathname.startsWith('/interaction/'));
  await leaveTab(tab);
}

export async function denyInBrowser(tab) {
  await arriveInBrowser(tab);
  const deny = tab.getByRole('button', { name: 'Deny' });
  await deny.click();
  await deny.waitFor({ state: 'detached' });
  await leaveTab(tab);
}
