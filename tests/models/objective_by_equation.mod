# expect: replace
# The objective is a variable with a bound, which an equation sets.
set J := 1..4;  param p {j in J} := j + 1;
var s {J} >= 0, <= 14;  var z {i in J, j in J: i < j} binary;  var total >= 0;
minimize cost: total;
s.t. define: 2 * total = sum {j in J} (7 - j) * (s[j] + p[j]);
s.t. a {i in J, j in J: i < j}: s[i] + p[i] <= s[j] + 20 * (1 - z[i,j]);
s.t. b {i in J, j in J: i < j}: s[j] + p[j] <= s[i] + 20 * z[i,j];
end;
