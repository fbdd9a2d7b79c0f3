% Conway's Game of Life, from a random soup on a torus.
%
% 1 is alive and 0 is dead. Only cells next to a change are evaluated, so the run speeds up as
% the soup settles. `truecount` includes the cell itself.

% Cells along each side, the share that starts alive, and how long to play.
#BeginMacro(size) 256 #EndMacro
#BeginMacro(density) 0.35 #EndMacro
#BeginMacro(generations) 500 #EndMacro

[top]
components : life

[life]
type : cell
dim : (#Macro(size), #Macro(size))
border : wrapped
delay : transport
neighbors : moore(1)
initialvalue : 0
localtransition : conway

% A generation takes 100 ms.
[conway]
rule : { if(random < #Macro(density), 1, 0) } 100 { time = 0 }
rule : cell 100 { time > #Macro(generations) * 100 }
rule : 1 100 { truecount = 3 or (cell = 1 and truecount = 4) }
rule : 0 100 { t }
