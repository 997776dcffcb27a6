/** With no port, so that any free one will do (RFC 8252 §7.3). */
export const DEFAULT_REDIRECT_URI = 'http://127.0.0.1/callback';
/** For servers that compare the port. It lies below the range that systems hand out to connections. */
export const FIXED_REDIRECT_URI = 'http://127.0.0.1:27823/callback';
export const OUT_OF_BAND = 'urn:ietf:wg:oauth:2.0:oob';
