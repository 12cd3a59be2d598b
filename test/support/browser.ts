import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { findChromium } from '../../scripts/services.js';

/** Opens a page. The test fails if it throws, breaks its content policy or calls another origin. */
export async function openPage(url) {
  const executablePath = findChromium();
  if (!executablePath) throw new Error('Chromium is missing. Get it with: node scripts/services.js');
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ];
  const browser = await chromium.launch({ executablePath, args });
  const faults = [];
  onTestFinished(async () => {
    await browser.close();
    expect(faults).toEqual([]);
  });
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()),
  );
  page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
  await page.goto(url);
  return page;
}

/** Presses Tab until the element has the focus, so that a test cannot use what a keyboard cannot reach. */
export async function tabTo(page, locator) {
  await locator.waitFor();
  for (
    let presses = 0;
    !(await locator.evaluate((element) => element === document.activeElement));
    presses++
  ) {
    expect(presses, `Tab does not reach ${locator}`).toBeLessThan(20);
    await page.keyboard.press('Tab');
  }
}

export async function typeInto(page, label, text) {
  await tabTo(page, page.getByLabel(label));
  await page.keyboard.insertText(text);
}

export async function press(page, role, name) {
  await tabTo(page, page.getByRole(role, { name, exact: true }));
  await page.keyboard.press('Enter');
}
