import { encode } from 'uqr';
import { l10n, ViewColumn, window, type WebviewPanel } from 'vscode';
import type { DeviceCodePrompt } from '../../providers/connection/connection.ts';
import type { Provider } from '../../providers/provider.ts';
import { escapeHtml, htmlPage } from '../html.ts';
import { plain } from '../text.ts';

const QUIET_ZONE = 4;
/** What the largest QR code holds. */
const LONGEST_ADDRESS = 2300;

const STYLE = `main { text-align: center; }
  svg { width: min(18rem, 45vh); forced-color-adjust: none; }
  .code { font: bold 2.2rem var(--vscode-editor-font-family); letter-spacing: 0.1em; margin: 0; }`;

function html(text: string): string {
  return escapeHtml(plain(text));
}

/** Black on white in every theme: cameras need the contrast. */
function qrImage(address: string, description: string): string {
  const { data, size } = encode(address, { ecc: 'M', border: QUIET_ZONE });
  const modules = data.flatMap((row, y) => row.flatMap((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : [])));
  return `<svg role="img" aria-label="${html(description)}" viewBox="0 0 ${size} ${size}" shape-rendering="crispEdges">
    <rect width="${size}" height="${size}" fill="#fff"/><path d="${modules.join('')}" fill="#000"/></svg>`;
}

export function showQrPanel(
  { label }: Provider,
  { userCode, verificationUri, openUri }: DeviceCodePrompt,
): WebviewPanel {
  const title = l10n.t('Sign in to {0}', plain(label));
  const address = [openUri, verificationUri].find(({ length }) => length <= LONGEST_ADDRESS);
  const panel = window.createWebviewPanel('tokenflow.qrCode', title, ViewColumn.Active, { localResourceRoots: [] });
  const body = `${address === undefined ? '' : qrImage(address, l10n.t('QR code for {0}', verificationUri))}
    <p>${html(l10n.t('Scan this with your phone, or open {0} there. Your code:', verificationUri))}</p>
    <p class="code">${html(userCode)}</p>`;
  panel.webview.html = htmlPage(title, STYLE, body);
  return panel;
}
