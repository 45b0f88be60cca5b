~Version
VERS. 2.0 : v
WRAP. NO : w
~Well
STRT.FT 10 : s
NULL. -999.25 : n
~Curve
DEPT.FT : d
GR.API : g
CALI.IN : c
# comment
~A
10 1 8.5
11 2 -999.25
12 3 9
