% An SEIR epidemic, in which the nearer neighbours are the more likely to infect.
%
% A person is susceptible (0), exposed (1), infectious (2) or recovered (3).

#BeginMacro(size) 60 #EndMacro
#BeginMacro(first_cases) 0.002 #EndMacro
% The infections in a day by one infectious neighbour, at a distance of 1.
#BeginMacro(contact) 0.06 #EndMacro
#BeginMacro(latent_days) 3 #EndMacro
#BeginMacro(infectious_days) 5 #EndMacro

[top]
components : town

[town]
type : cell
dim : (#Macro(size), #Macro(size))
border : wrapped
neighbors : disc(3)
% A cell is evaluated only when a neighbour emits. The count of days makes the ill do so daily.
neighborports : days
initialvalue : 0
localtransition : course

measure : susceptible := count(cell = 0)
measure : exposed := count(cell = 1)
measure : infectious := count(cell = 2)
measure : recovered := count(cell = 3)

[course]
let : force := #Macro(contact) * sum(if(neighbor = 2, 1 / (distance * distance), 0))
let : chance := if(time = 0, #Macro(first_cases), 1 - exp(-force))
rule : { ~out := 1; ~days := 1; } 1d { cell = 0 and random < chance }
rule : { ~out := 2; ~days := cell~days + 1; } 1d { cell = 1 and random < 1 / #Macro(latent_days) }
rule : 3 1d { cell = 2 and random < 1 / #Macro(infectious_days) }
rule : { ~days := cell~days + 1; } 1d { cell = 1 or cell = 2 }
rule : { cell } 1d { t }
