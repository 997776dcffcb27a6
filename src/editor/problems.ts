export interface EditorProblems {
  settingsUnwritable: 'reason';
  commandExists: 'file' | 'launcher';
}

declare module '../base/error.ts' {
  interface Problems extends EditorProblems {}
}
