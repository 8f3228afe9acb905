" Vim syntax file for sigverdict's rule language.
if exists("b:current_syntax")
  finish
endif

" ASN.1 names have hyphens, and a word behind a dot is a field.
syntax iskeyword @,48-57,_,-,.

syntax keyword sigverdictDeclaration procedure checks finding delivery hint about asks specification purpose param opens
syntax keyword sigverdictDeclaration like distinguished unchecked everyday only named once preamble amend unexplained untaken per node
syntax keyword sigverdictFlow either optional any order parallel repeat interleaved if else with use
syntax keyword sigverdictStep call steps start expires operator let infer require always forbid hand ignore note wrong
syntax keyword sigverdictStep reject retry inconclusive setback warn doubt
syntax keyword sigverdictClause as where within before because restarts verdict for unconfirmed by on cell called blames
syntax keyword sigverdictClause refusal until unless when says unreadable after then no confirmed refused postponed
syntax keyword sigverdictClause diverted lost explains silence failed attempts leaving table
syntax keyword sigverdictOperator and or not implies in present absent starts ends bit
" As a keyword, Vim would take it for an argument of the command.
syntax match sigverdictOperator "\<contains\>"
syntax keyword sigverdictConstant true false it time guard

syntax match sigverdictNumber "\<\(0x\x\+\|\d\+\(\.\d\+\)\?\(\s*\(ms\|min\|s\)\)\?\)\ze\(\.\.\|\>\)"
syntax match sigverdictNumber "'[^']*'[BHbh]\?"
syntax match sigverdictFunction "\<[a-z_]\+\ze("
syntax match sigverdictMessage "\<\w\+\.\(\u[[:alnum:]-]*\|\d\d\d\>\|\*\)"
syntax match sigverdictIdentifier "\<\d\d\.\d\d\d\(-\d\)\?/[[:alnum:]._/-]\+"
syntax match sigverdictLabel "^\s*\zs\w[[:alnum:]_.-]*\ze\s*:"
syntax match sigverdictArrow "<->\|--\?>\|<--\?"
syntax region sigverdictString start=+"+ skip=+\\.+ end=+"+ oneline
syntax match sigverdictComment "#.*" contains=@Spell

highlight default link sigverdictDeclaration PreProc
highlight default link sigverdictFlow Conditional
highlight default link sigverdictStep Statement
highlight default link sigverdictClause Keyword
highlight default link sigverdictOperator Operator
highlight default link sigverdictConstant Constant
highlight default link sigverdictNumber Number
highlight default link sigverdictFunction Function
highlight default link sigverdictMessage Type
highlight default link sigverdictIdentifier Identifier
highlight default link sigverdictLabel Label
highlight default link sigverdictArrow Special
highlight default link sigverdictString String
highlight default link sigverdictComment Comment

let b:current_syntax = "sigverdict"
