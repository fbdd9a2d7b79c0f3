% An epidemic spreads by chance from a few first cases.
%
% A person is susceptible (0), infectious (1) or recovered (2). It shows random draws, so each
% seed gives another outbreak, and a second port. The run ends when nobody is infectious.

% People along each side, and the share of them who fall ill on the first day.
#BeginMacro(size) 256 #EndMacro
#BeginMacro(first_cases) 0.0003 #EndMacro
% The chance that one infectious neighbour passes it on in a day.
#BeginMacro(contagion) 0.08 #EndMacro
#BeginMacro(infectious_days) 5 #EndMacro

#BeginMacro(day) 1d #EndMacro

[top]
components : town

[town]
type : cell
dim : (#Macro(size), #Macro(size))
border : nowrapped
delay : transport
neighbors : moore(1)
% A cell is evaluated only when a neighbour emits. The count of days makes the ill do so daily.
neighborports : days_ill
initialvalue : 0
localtransition : infection

[infection]
let : risk := if(time = 0, #Macro(first_cases), 1 - power(1 - #Macro(contagion), count(neighbor = 1)))
rule : { ~out := 1; ~days_ill := 1; } #Macro(day) { cell = 0 and random < risk }
rule : { ~days_ill := cell~days_ill + 1; } #Macro(day)
       { cell = 1 and cell~days_ill < #Macro(infectious_days) }
rule : 2 #Macro(day) { cell = 1 }
rule : cell #Macro(day) { t }
