import { basename, join } from 'node:path';
import ts from 'typescript';
import { root } from '../../../scripts/steps/command.mjs';

/** Fields beyond the typings that need no proposal. */
const allowedFields = new Set([
  // Stable since 1.106, and ignored before.
  'AuthenticationSession.idToken',
  // Our own, which the editor never reads.
  'QuickPickItem.value',
  // The editor passes it to every provider. Without it, an error in the Accounts menu would only be shown twice.
  'AuthenticationProviderSessionOptions.activateImmediate',
]);

const isTypings = (file) => file.fileName.endsWith('/node_modules/@types/vscode/index.d.ts');
const isDeclaredByEditor = (symbol) => symbol?.declarations?.some((node) => isTypings(node.getSourceFile())) ?? false;

/**
 * Lists where these files go beyond `@types/vscode`, as `file:line: what`. The compiler refuses the plain ways; this
 * also finds those that compile, and looks at JavaScript.
 */
export function unstableUses(files) {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson({ ...config.compilerOptions, allowJs: true }, root);
  const host = ts.createCompilerHost(options);
  const activate = "/** @param {import('vscode').ExtensionContext} context */ $&";
  host.readFile = (file) => ts.sys.readFile(file)?.replace(/^exports\.activate =/m, activate);
  const program = ts.createProgram([...files, join(root, 'node_modules/@types/vscode/index.d.ts')], options, host);
  const checker = program.getTypeChecker();
  const own = new Set(files.map((file) => program.getSourceFile(file)));
  const found = new Set();

  for (const file of program.getSourceFiles().filter((each) => !isTypings(each))) {
    const report = (node, problems) => {
      const line = file.getLineAndCharacterOfPosition(node.getStart(file)).line + 1;
      for (const problem of problems) found.add(`${basename(file.fileName)}:${line}: ${problem}`);
    };
    for (const node of file.statements) {
      if (ts.isModuleDeclaration(node) && node.name.text === 'vscode') report(node, ['adds to the typings']);
    }
    const visit = (node) => {
      report(node, [...readsOf(checker, node), ...writesOf(checker, node)]);
      ts.forEachChild(node, visit);
    };
    if (own.has(file)) visit(file);
  }
  return [...found];
}

const partsOf = (type) => (type.isUnion() ? type.types : [type]);
const isObject = ({ flags }) => Boolean(flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection));

/** The types of the editor's that a value of this type may have. */
function editorTypesIn(checker, type) {
  const isOurs = ({ symbol }) => !isDeclaredByEditor(symbol);
  return partsOf(checker.getBaseConstraintOfType(type) ?? type)
    .flatMap((part) => (part.isIntersection() && !part.types.some(isOurs) ? part.types : part))
    .filter((part) => part.flags & ts.TypeFlags.Object && !isOurs(part) && part.symbol.name !== 'Thenable');
}

/** Those of the names that none of the editor's types has, each as `Type.name`. */
function missingFrom(checker, types, names) {
  if (types.length === 0) return [];
  const isKnown = (name) => types.some((type) => checker.getPropertyOfType(type, name) ?? type.getStringIndexType());
  const fields = names.filter((name) => !isKnown(name)).map((name) => `${types[0].symbol.name}.${name}`);
  return fields.map((field) => field.replaceAll('"', '')).filter((field) => !allowedFields.has(field));
}

/** The fields of a plain object. A class, such as a provider or a disposable, may well have members for its own use. */
function fieldsOf(type) {
  const isPlain = isObject(type) && !type.isClass();
  const names = isPlain ? type.getProperties().map(({ name }) => name) : [];
  return names.includes('dispose') ? [] : names;
}

/** Ways to reach a member that the editor's objects have at run time, but not in the typings. */
function* readsOf(checker, node) {
  const typesAt = (value) => editorTypesIn(checker, checker.getTypeAtLocation(value));
  const missing = (value, ...names) => missingFrom(checker, typesAt(value), names);

  if (ts.isPropertyAccessExpression(node)) yield* missing(node.expression, node.name.text);
  if (ts.isElementAccessExpression(node)) {
    const keys = partsOf(checker.getTypeAtLocation(node.argumentExpression));
    yield* missing(node.expression, ...keys.map((key) => String(key.value ?? '[…]')));
  }
  if (ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent) && !node.dotDotDotToken) {
    yield* missing(node.parent, (node.propertyName ?? node.name).getText());
  }
  if (ts.isImportSpecifier(node) && node.parent.parent.parent.moduleSpecifier.text === 'vscode') {
    const target = checker.getAliasedSymbol(checker.getSymbolAtLocation(node.name));
    if (!isDeclaredByEditor(target)) yield `vscode.${(node.propertyName ?? node.name).text}`;
  }
  if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.InKeyword) {
    yield* missing(node.right, node.left.text ?? '[…]');
  }
  if (ts.isAssertionExpression(node) && typesAt(node.expression).length > 0) yield 'casts an object of the editor';
  if (ts.isCallExpression(node) && node.arguments.length > 0) {
    const [callee, first] = [node.expression.getText(), node.arguments[0]];
    if (callee === 'Object.assign') {
      yield* missing(first, ...node.arguments.slice(1).flatMap((each) => fieldsOf(checker.getTypeAtLocation(each))));
    }
    const reflects = /^(Reflect\.|Object\.(define|getOwn|entries|values))/.test(callee);
    if (reflects && typesAt(first).length > 0) yield `${callee} on an object of the editor`;
    if (callee.endsWith('executeCommand') && first.text?.startsWith('_')) yield `the internal command ${first.text}`;
    const isTyped = callee === 'import' || typesAt(node).length > 0;
    if (first.text === 'vscode' && /require|import/i.test(callee) && !isTyped) yield 'loads vscode without its types';
  }
  // One of the editor's objects, seen through a type of ours that claims more, or anything.
  const seenAs = ts.isExpression(node) && typesAt(node).length > 0 && checker.getContextualType(node);
  if (seenAs) {
    const ours = partsOf(seenAs).filter(({ symbol }) => !isDeclaredByEditor(symbol));
    const fitting = ours.filter((type) => checker.isTypeAssignableTo(checker.getTypeAtLocation(node), type));
    yield* missing(node, ...fitting.flatMap(fieldsOf));
    const isNamespace = typesAt(node).some(({ symbol }) => symbol.flags & ts.SymbolFlags.ValueModule);
    if (isNamespace && seenAs.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown)) yield 'hides the type of a namespace';
  }
}

/** Fields and arguments that are handed to the editor. The compiler looks for excess fields in plain literals only. */
function* writesOf(checker, node) {
  const given = (value, { type }) =>
    type ? excess(checker, checker.getTypeAtLocation(value), checker.getTypeFromTypeNode(type)) : [];

  if (ts.isCallOrNewExpression(node)) {
    const declaration = checker.getResolvedSignature(node)?.declaration;
    if (!declaration || !isTypings(declaration.getSourceFile())) return;
    for (const [index, argument] of (node.arguments ?? []).entries()) {
      const parameter = declaration.parameters[index];
      if (parameter) yield* given(argument, parameter);
      else if (!ts.hasRestParameter(declaration)) yield `a further argument to ${node.expression.getText()}`;
    }
  }
  if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.EqualsToken) {
    const target = checker.getSymbolAtLocation(node.left);
    if (isDeclaredByEditor(target)) yield* given(node.right, target.declarations[0]);
  }
  // Once a value has taken one of the editor's types, its further fields no longer show.
  const becomes = ts.isExpression(node) && checker.getContextualType(node);
  if (becomes && editorTypesIn(checker, checker.getAwaitedType(becomes) ?? becomes).length > 0) {
    yield* excess(checker, checker.getTypeAtLocation(node), becomes);
  }
}

/** The fields of `actual` that the editor's `expected` lacks, also inside promises, lists, results and fields. */
function* excess(checker, actual, expected, depth = 0) {
  if (depth > 4) return;
  const settled = (type) => {
    const known = checker.getBaseConstraintOfType(type) ?? type;
    return partsOf(checker.getAwaitedType(known) ?? known);
  };
  const wanted = settled(expected);
  const editorTypes = wanted.flatMap((type) => editorTypesIn(checker, type));
  for (const part of settled(actual)) {
    if (isDeclaredByEditor(part.symbol) || !isObject(part)) continue;
    const innerOf = (type) => type.getNumberIndexType() ?? type.getCallSignatures()[0]?.getReturnType();
    if (innerOf(part)) {
      for (const inner of wanted.map(innerOf)) if (inner) yield* excess(checker, innerOf(part), inner, depth + 1);
      continue;
    }
    yield* missingFrom(checker, editorTypes, fieldsOf(part));
    for (const field of editorTypes.flatMap((type) => type.getProperties())) {
      const ours = part.getProperty(field.name);
      if (ours) yield* excess(checker, checker.getTypeOfSymbol(ours), checker.getTypeOfSymbol(field), depth + 1);
    }
  }
}
