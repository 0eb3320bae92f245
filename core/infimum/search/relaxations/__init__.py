"""Linear relaxations of a box: cutting planes, and safe bounds from their program."""
