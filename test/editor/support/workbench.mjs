import { eventually } from './eventually.mjs';

const visible = { visible: true };

/**
 * What a person sees and does in one window. Text is a substring or a RegExp. Methods named for a thing return a
 * Playwright locator, to `waitFor()`, `click()` or read; the others act, and wait for what they need.
 */
export class Workbench {
  constructor(page) {
    this.page = page;
  }

  notification(text) {
    return this.page.locator('.notification-list-item').filter({ hasText: text, ...visible });
  }

  /** Waits for a notification, and returns its whole message. */
  notificationText(text) {
    return this.notification(text).first().locator('.notification-list-item-message').innerText();
  }

  async clickNotification(text, button) {
    await this.notification(text).first().getByRole('button', { name: button }).click();
  }

  /** Toasts hide themselves and show three at a time, so this reads the notification centre, and leaves it open. */
  async allNotifications() {
    const centre = this.page.locator('.notifications-center.visible');
    if (!(await centre.isVisible())) await this.page.locator('[id="status.notifications"]').click();
    await centre.waitFor();
    return centre.locator('.notification-list-item-message').allInnerTexts();
  }

  /** A modal dialog: consent, a confirmation, or whether to open a website. */
  dialog(text) {
    return this.page.locator('.monaco-dialog-box').filter({ hasText: text });
  }

  /** Presses a button of a dialog, and returns the dialog's text. */
  async answerDialog(button, text) {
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
    await this.page.bringToFront();
    await this.press('F1');
    await this.type(`>${title}`);
    await this.quickInput().getByText(title, { exact: true }).first().click();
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

/** Waits for the test server's first real page. code-server 4.105 loses the code from the link, so it is pasted. */
export async function arriveInBrowser(tab) {
  const input = tab.getByPlaceholder('Enter code');
  const deny = tab.getByRole('button', { name: 'Deny' });
  await input.or(deny).waitFor();
  if (await input.isVisible()) {
    await input.press('ControlOrMeta+V');
    await input.press('Enter');
    await deny.waitFor();
  }
}

/** Approves on the test server's own pages, in the tab that the editor opened, and closes the tab. */
export async function approveInBrowser(tab, account) {
  await arriveInBrowser(tab);
  const confirm = tab.getByRole('button', { name: 'Continue' });
  if (await confirm.isVisible()) await confirm.click();
  await tab.getByLabel('Any name').fill(account);
  await tab.getByRole('button', { name: 'Approve' }).click();
  await tab.waitForURL((url) => !url.pathname.startsWith('/interaction/'));
  await tab.close();
}

export async function denyInBrowser(tab) {
  await arriveInBrowser(tab);
  const deny = tab.getByRole('button', { name: 'Deny' });
  await deny.click();
  await deny.waitFor({ state: 'detached' });
  await tab.close();
}
