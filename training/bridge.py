import sys; sys.path.insert(0,"/tmp/dev")
import dev, numpy as np
def job(a, mode="mirror", out=None): return (a, a if out is None else out, None, None, None, 2, mode, None, 1)
def survey(a): return dev.survey(job(a))
weights = dev.weights
def width(c): return {1:151,3:216}[c]
def trace(a, mode, w, s, scene, bar, th, n, rows, cols):
    c=a.shape[2]; f=36+16+c*((20 if c==1 else 8)+10)+(36 if c>1 else 0)+20+c*((20 if c==1 else 8)+10)+16+7+(12 if c>1 else 0)
    return np.frombuffer(dev.trace(job(a,mode), w, s, scene, bar, th, n, rows, cols), np.float32).reshape(-1, 4+c*25+c*c+f)
def sizes(c):
    return len(survey(np.eye(8,dtype="f4")[...,None].repeat(c,2))["clues"])+3, 36+16+c*((20 if c==1 else 8)+10)+(36 if c>1 else 0)+20+c*((20 if c==1 else 8)+10)+16+7+(12 if c>1 else 0)
