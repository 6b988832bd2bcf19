import sys

print(f"words: {len(sys.argv[1].split())}")
