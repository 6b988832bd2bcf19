//! Finds what a script imports and what it assumes of Node, with oxc.

use oxc_allocator::Allocator;
use oxc_ast::ast::{
    Argument, BindingIdentifier, CallExpression, Class, ConditionalExpression, ExportAllDeclaration,
    ExportNamedDeclaration, Expression, FormalParameters, FunctionBody, IfStatement, ImportDeclaration,
    ImportDeclarationSpecifier, ImportExpression, LogicalExpression, NewExpression, StaticMemberExpression,
    StringLiteral, SwitchCase, TryStatement, UnaryExpression, WithClause,
};
use oxc_ast_visit::{Visit, walk};
use oxc_parser::{ParseOptions, Parser};
use oxc_span::{SourceType, Span};

use super::{Bindings, Dialect, Form, Lines, Reference, Runs, Scan, Unreadable, nesting};

/// Scans a module or a classic script. It needs a stack of [`nesting::STACK_SIZE`].
pub(in crate::entries) fn scan(text: &str) -> Result<Scan, Unreadable> {
    let lines = Lines::of(text);
    if let Some(offset) = nesting::too_deep_at(text.as_bytes()) {
        return Err(Unreadable::TooDeep { line: lines.at(offset) });
    }
    let allocator = Allocator::default();
    // CommonJS allows a top-level `return`. Such a script should be refused as CommonJS, not for a syntax error.
    let options = ParseOptions {
        allow_return_outside_function: true,
        preserve_parens: false,
        ..ParseOptions::default()
    };
    let parsed = Parser::new(&allocator, text, SourceType::unambiguous()).with_options(options).parse();
    if let Some(error) = parsed.errors.first() {
        let offset = error.labels.iter().flatten().next().map_or(0, |label| label.offset());
        return Err(Unreadable::Syntax { line: lines.at(offset), message: error.message.to_string() });
    }
    let mut visitor =
        Visitor { lines, scan: Scan::default(), position: Position::default(), globals: Default::default() };
    visitor.visit_program(&parsed.program);
    Ok(visitor.finish(parsed.module_record.has_module_syntax || parsed.program.source_type.is_module()))
}

/// The globals of Node and of AMD that are tracked, in the order of [`Visitor::globals`].
const GLOBALS: [&str; 5] = ["process", "module", "exports", "require", "define"];

struct Visitor {
    lines: Lines,
    scan: Scan,
    position: Position,
    globals: [Global; GLOBALS.len()],
}

/// What surrounds the node that is being visited.
#[derive(Clone, Copy, Default)]
struct Position {
    is_in_function: bool,
    is_in_branch: bool,
    is_in_try: bool,
}

/// How a file treats one global. Scopes are not analysed: a declaration in any function counts for all functions.
#[derive(Clone, Copy, Default)]
struct Global {
    /// The first line that uses it whenever the file is loaded.
    unconditional_use: Option<usize>,
    /// The first line that uses it in a branch, outside of functions.
    use_in_branch: Option<usize>,
    use_in_function: Option<usize>,
    /// Whether there is a `typeof` of it.
    is_tested: bool,
    is_declared_at_top: bool,
    is_declared_in_function: bool,
}

impl Global {
    /// Returns the first use that would throw if the global were undefined. If `is_tested`, the file has a `typeof`
    /// check, so uses in branches and functions count as guarded.
    fn unguarded_use(self, is_tested: bool) -> Option<(usize, Runs)> {
        if self.is_declared_at_top {
            return None;
        }
        let in_function = if self.is_declared_in_function { None } else { self.use_in_function };
        let possible_use = if is_tested { None } else { self.use_in_branch.or(in_function) };
        self.unconditional_use
            .map(|line| (line, Runs::Always))
            .or(possible_use.map(|line| (line, Runs::Maybe)))
    }
}

impl Visitor {
    fn finish(self, is_module: bool) -> Scan {
        let [process, module, exports, require, define] = self.globals;
        let is_umd = [module, exports, require, define].iter().any(|global| global.is_tested);
        // A function that calls `require` may never run, or may be for an AMD loader.
        let require = Global { use_in_function: None, ..require };
        let uses = [module, exports, require].into_iter().filter_map(|it| it.unguarded_use(is_umd));
        let needed_at = uses.filter(|&(_, runs)| !is_module || runs == Runs::Always).min();
        let dialect = match needed_at {
            Some((line, _)) => Dialect::CommonJs(line),
            None if is_module => Dialect::Module,
            None if is_umd => Dialect::Umd,
            None => Dialect::Plain,
        };
        Scan { dialect, process_env: process.unguarded_use(process.is_tested), ..self.scan }
    }

    fn line(&self, span: Span) -> usize {
        self.lines.at(span.start as usize)
    }

    fn runs(&self) -> Runs {
        let Position { is_in_function, is_in_branch, is_in_try } = self.position;
        if is_in_function || is_in_branch || is_in_try { Runs::Maybe } else { Runs::Always }
    }

    fn global(&mut self, name: &str) -> Option<&mut Global> {
        GLOBALS.iter().position(|known| *known == name).map(|index| &mut self.globals[index])
    }

    fn note_use(&mut self, name: &str, span: Span) {
        let (line, position) = (self.line(span), self.position);
        let Some(global) = self.global(name) else { return };
        let first = match position {
            Position { is_in_try: true, .. } => return,
            Position { is_in_function: true, .. } => &mut global.use_in_function,
            Position { is_in_branch: true, .. } => &mut global.use_in_branch,
            _ => &mut global.unconditional_use,
        };
        first.get_or_insert(line);
    }

    fn within(&mut self, position: Position, visit: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.position, position);
        visit(self);
        self.position = outer;
    }

    fn in_branch(&mut self, visit: impl FnOnce(&mut Self)) {
        self.within(Position { is_in_branch: true, ..self.position }, visit);
    }

    fn in_function(&mut self, visit: impl FnOnce(&mut Self)) {
        self.within(Position { is_in_function: true, ..self.position }, visit);
    }

    fn add_static(&mut self, source: &StringLiteral<'_>, bindings: Bindings, with: Option<&WithClause<'_>>) {
        let has_type =
            with.is_some_and(|with| with.with_entries.iter().any(|it| it.key.as_arena_str() == "type"));
        let (specifier, line) = (source.value.to_string(), self.line(source.span));
        self.scan.references.push(Reference { specifier, line, form: Form::Static(bindings), has_type });
    }

    /// Adds a reference if `source` is a literal, and otherwise notes that it is computed.
    fn add_expression(&mut self, source: &Expression<'_>, span: Span, form: Form, has_type: bool) {
        let line = self.line(span);
        let literal = match source {
            Expression::StringLiteral(literal) => Some(literal.value),
            Expression::TemplateLiteral(template) => template.single_quasi(),
            _ => None,
        };
        match literal {
            Some(text) => {
                self.scan.references.push(Reference { specifier: text.to_string(), line, form, has_type })
            }
            None => self.scan.computed.push(line),
        }
    }
}

impl<'a> Visit<'a> for Visitor {
    fn visit_import_declaration(&mut self, it: &ImportDeclaration<'a>) {
        let bindings = it.specifiers.iter().flatten().map(|specifier| match specifier {
            ImportDeclarationSpecifier::ImportSpecifier(named) => bindings_of(&named.imported.name()),
            ImportDeclarationSpecifier::ImportDefaultSpecifier(_) => Bindings::Default,
            ImportDeclarationSpecifier::ImportNamespaceSpecifier(_) => Bindings::All,
        });
        self.add_static(&it.source, bindings.max().unwrap_or(Bindings::Nothing), it.with_clause.as_deref());
        walk::walk_import_declaration(self, it);
    }

    fn visit_export_named_declaration(&mut self, it: &ExportNamedDeclaration<'a>) {
        if let Some(source) = &it.source {
            let bindings = it.specifiers.iter().map(|specifier| bindings_of(&specifier.local.name()));
            self.add_static(source, bindings.max().unwrap_or(Bindings::Nothing), it.with_clause.as_deref());
        }
        walk::walk_export_named_declaration(self, it);
    }

    fn visit_export_all_declaration(&mut self, it: &ExportAllDeclaration<'a>) {
        self.add_static(&it.source, Bindings::All, it.with_clause.as_deref());
    }

    fn visit_import_expression(&mut self, it: &ImportExpression<'a>) {
        self.add_expression(&it.source, it.span, Form::Dynamic(self.runs()), it.options.is_some());
        walk::walk_import_expression(self, it);
    }

    fn visit_new_expression(&mut self, it: &NewExpression<'a>) {
        let class = match &it.callee {
            Expression::Identifier(name) => name.name.as_str(),
            Expression::StaticMemberExpression(member) if is_global_object(&member.object) => {
                member.property.name.as_str()
            }
            _ => "",
        };
        let mut arguments = it.arguments.iter().filter_map(Argument::as_expression);
        match (class, arguments.next(), arguments.next()) {
            ("URL", Some(url), Some(base)) if is_import_meta_url(base) => {
                self.add_expression(url, it.span, Form::Url, false);
            }
            ("Worker" | "SharedWorker", Some(_), _) => self.scan.workers.push(self.line(it.span)),
            _ => {}
        }
        walk::walk_new_expression(self, it);
    }

    fn visit_call_expression(&mut self, it: &CallExpression<'a>) {
        if it.is_require_call() {
            self.note_use("require", it.span);
        } else if it.callee.is_specific_member_access("Object", "defineProperty")
            && it
                .arguments
                .first()
                .and_then(Argument::as_expression)
                .is_some_and(|it| it.is_specific_id("exports"))
        {
            self.note_use("exports", it.span);
        }
        walk::walk_call_expression(self, it);
    }

    fn visit_static_member_expression(&mut self, it: &StaticMemberExpression<'a>) {
        if let Expression::Identifier(object) = &it.object
            && let (name @ "process", "env") | (name @ "module", "exports") | (name @ "exports", _) =
                (object.name.as_str(), it.property.name.as_str())
        {
            self.note_use(name, it.span);
        }
        walk::walk_static_member_expression(self, it);
    }

    fn visit_unary_expression(&mut self, it: &UnaryExpression<'a>) {
        if let (true, Expression::Identifier(name)) = (it.operator.is_typeof(), &it.argument)
            && let Some(global) = self.global(&name.name)
        {
            global.is_tested = true;
        }
        walk::walk_unary_expression(self, it);
    }

    fn visit_binding_identifier(&mut self, it: &BindingIdentifier<'a>) {
        let is_in_function = self.position.is_in_function;
        if let Some(global) = self.global(&it.name) {
            global.is_declared_in_function |= is_in_function;
            global.is_declared_at_top |= !is_in_function;
        }
    }

    fn visit_formal_parameters(&mut self, it: &FormalParameters<'a>) {
        self.in_function(|visitor| walk::walk_formal_parameters(visitor, it));
    }

    fn visit_function_body(&mut self, it: &FunctionBody<'a>) {
        self.in_function(|visitor| walk::walk_function_body(visitor, it));
    }

    fn visit_class(&mut self, it: &Class<'a>) {
        self.in_branch(|visitor| walk::walk_class(visitor, it));
    }

    fn visit_if_statement(&mut self, it: &IfStatement<'a>) {
        self.visit_expression(&it.test);
        self.in_branch(|visitor| {
            visitor.visit_statement(&it.consequent);
            it.alternate.iter().for_each(|alternate| visitor.visit_statement(alternate));
        });
    }

    fn visit_conditional_expression(&mut self, it: &ConditionalExpression<'a>) {
        self.visit_expression(&it.test);
        self.in_branch(|visitor| {
            visitor.visit_expression(&it.consequent);
            visitor.visit_expression(&it.alternate);
        });
    }

    fn visit_logical_expression(&mut self, it: &LogicalExpression<'a>) {
        self.visit_expression(&it.left);
        self.in_branch(|visitor| visitor.visit_expression(&it.right));
    }

    fn visit_switch_case(&mut self, it: &SwitchCase<'a>) {
        self.in_branch(|visitor| walk::walk_switch_case(visitor, it));
    }

    fn visit_try_statement(&mut self, it: &TryStatement<'a>) {
        let is_in_try = self.position.is_in_try || it.handler.is_some();
        self.within(Position { is_in_try, ..self.position }, |visitor| walk::walk_try_statement(visitor, it));
    }
}

fn bindings_of(imported: &str) -> Bindings {
    if imported == "default" { Bindings::Default } else { Bindings::Named }
}

fn is_global_object(expression: &Expression<'_>) -> bool {
    ["globalThis", "self", "window"].iter().any(|name| expression.is_specific_id(name))
}

/// Returns whether `expression` is `import.meta.url`.
fn is_import_meta_url(expression: &Expression<'_>) -> bool {
    let Expression::StaticMemberExpression(member) = expression else { return false };
    member.property.name == "url"
        && matches!(&member.object, Expression::MetaProperty(it) if it.meta.name == "import")
}
