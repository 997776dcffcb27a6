import type { Socket } from 'node:net';
import type { Disposable } from '../../base/emitter.ts';
import { CommandLine } from '../../serving/command-line/commands.ts';
import { converse } from '../../serving/command-line/conversation.ts';
import type { WindowEntry } from '../../serving/command-line/wire.ts';
import type { ProgramServices } from '../../serving/program-services.ts';
import { ProgramSessions } from '../../serving/program-sessions.ts';
import { Relays } from '../../serving/relay/relays.ts';
import type * as messages from '../messages/describe.ts';
import { showProblem } from '../notify.ts';
import { providersInUse } from '../providers-in-use.ts';
import type { Services } from '../services.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import { McpServers } from './mcp-servers.ts';
import { programPrompts } from './prompts.ts';

declare function require(path: '../messages/describe.ts'): typeof messages;

/** All that gives tokens to programs on request: the command line's server, the relays and the MCP servers. */
export class Programs implements Disposable {
  readonly relays: Relays;
  readonly #commandLine: CommandLine;
  readonly #mcpServers: McpServers;

  constructor(editor: Services, signIns: SignIns) {
    const services: ProgramServices = {
      ...editor.environment,
      ...editor,
      platform: process.platform,
      prompts: programPrompts(editor, signIns),
      providersInUse: () => providersInUse(editor),
      describe: (problem, provider) => require('../messages/describe.ts').describe(problem, provider),
      report: (error, provider) => void showProblem(error, provider),
      noteUse: (kind) => editor.milestones.reach(kind),
    };
    const sessions = new ProgramSessions(services);
    this.relays = new Relays(services, sessions);
    this.#commandLine = new CommandLine(services, sessions, this.relays);
    this.#mcpServers = new McpServers(services, { sessions, relays: this.relays, signIns });
  }

  serve(socket: Socket, entry: WindowEntry): void {
    converse(socket, entry, this.#commandLine);
  }

  dispose(): void {
    this.#mcpServers.dispose();
    this.relays.dispose();
  }
}
