export interface EditorProblems {
  settingsUnwritable: 'reason';
}

declare module '../base/error.ts' {
  interface Problems extends EditorProblems {}
}
